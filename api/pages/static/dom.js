// Making elements. Text only ever goes in as text.
export const fromTemplate = (id) => document.getElementById(id).content.firstElementChild.cloneNode(true);

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export const button = (label, onclick) => element("button", { type: "button", className: "plain", onclick }, label);

// `offers` are pairs of a label and what it does. Buttons that are already there stay, since one may be under a finger.
export function showButtons(place, offers) {
  if (offers.map(([label]) => label).join("") !== place.textContent)
    place.replaceChildren(...offers.map(([label]) => button(label)));
  offers.forEach(([, action], index) => (place.children[index].onclick = action));
}

// Tells the page that the case has changed, for changes that no input announces.
export const announce = (place) => place.dispatchEvent(new Event("change", { bubbles: true }));

export const counted = (count, thing) => `${count} ${thing}${count === 1 ? "" : "s"}`;
