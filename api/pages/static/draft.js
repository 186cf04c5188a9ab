// What the form holds, kept for as long as the tab is open, so that it survives Back and a reload.
const KEY = `draft ${location.search}`;

// A draft that was sent comes back with Back or a reload, but a link to the form starts a new one.
export function loadDraft() {
  const returned = performance.getEntriesByType("navigation")[0]?.type !== "navigate";
  try {
    const draft = JSON.parse(sessionStorage.getItem(KEY));
    if (!draft?.sent || returned) return draft;
    sessionStorage.removeItem(KEY);
  } catch {
    // The browser keeps nothing for this site.
  }
  return null;
}

// Whether it could be kept.
export function saveDraft(draft) {
  try {
    sessionStorage.setItem(KEY, JSON.stringify(draft));
    return true;
  } catch {
    return false;
  }
}

export const discardDraft = () => sessionStorage.removeItem(KEY);
