// A report is as tall as its content, so that the page has one scroll bar.
for (const frame of document.querySelectorAll("iframe")) {
  const fit = () => (frame.style.height = `${frame.contentDocument.documentElement.offsetHeight + 8}px`);
  frame.addEventListener("load", fit);
  window.addEventListener("resize", fit);
  if (frame.contentDocument?.querySelector("h1")) fit();
}

// Whoever signs in next on this tab must not find the last person's drafts.
document.querySelector("form[action='/sign-out']")?.addEventListener("submit", () => sessionStorage.clear());
