// Calls to the service. A refusal becomes an Error with the service's own message and code.
const token = document.querySelector("meta[name=token]").content;

export async function call(path, body, headers = {}, method = "POST") {
  const request = { headers: { "X-CSRF-Token": token, ...headers } };
  if (body !== undefined) {
    const isRaw = body instanceof FormData || body instanceof Blob;
    Object.assign(request, { method, body: isRaw ? body : JSON.stringify(body) });
  }
  let response;
  try {
    response = await fetch(path, request);
  } catch {
    throw new Error("The service cannot be reached. Nothing here is lost, so try again.");
  }
  const answer = await response.json().catch(() => null);
  if (response.status === 401)
    throw new Error("You are signed out. Sign in again in another tab, and reload this one.");
  if (!response.ok) {
    const refusal = new Error(answer?.detail ?? `The service answered ${response.status}.`);
    throw Object.assign(refusal, answer?.error, { isFinal: response.status === 422 });
  }
  return answer;
}

// `more` has further fields of the form, as pairs. The answer gains the `key` by which a case names the file.
export async function upload(path, file, more = []) {
  const form = new FormData();
  for (const [name, value] of [["file", file], ...more]) if (value) form.append(name, value);
  const answer = await call(path, form);
  return { ...answer, key: `${answer.id}/${file.name}` };
}

// A case names an upload as ID/NAME, so that it keeps its name even if the same content once came under another.
export const idOf = (key) => key.split("/")[0];
export const nameOf = (key) => key.slice(key.indexOf("/") + 1);
