// Calls to the service. A refusal becomes an Error with the service's own message.
const token = document.querySelector("meta[name=token]").content;

export async function call(path, body, headers = {}) {
  const request = { headers: { "X-CSRF-Token": token, ...headers } };
  if (body !== undefined) {
    Object.assign(request, { method: "POST", body: body instanceof FormData ? body : JSON.stringify(body) });
  }
  let response;
  try {
    response = await fetch(path, request);
  } catch {
    throw new Error("The service cannot be reached. Nothing here is lost, so try again.");
  }
  const answer = await response.json().catch(() => null);
  if (response.status === 401) throw new Error("You are signed out. Sign in again in another tab, and reload this one.");
  if (!response.ok) {
    throw Object.assign(new Error(answer?.detail ?? `The service answered ${response.status}.`), answer?.error);
  }
  return answer;
}

export function upload(file, sidecar) {
  const form = new FormData();
  form.append("file", file);
  if (sidecar) form.append("sidecar", sidecar);
  return call("/v1/images", form);
}
