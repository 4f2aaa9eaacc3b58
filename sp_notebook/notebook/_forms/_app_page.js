// Gives Voilà's page the system's theme, and ends its kernel with it. _analysis.py is the other half.

function followSystemTheme() {
  const chosen = document.body.dataset.jpThemeLight !== "true" || new URLSearchParams(location.search).has("theme");
  if (chosen) return;
  const dark = matchMedia("(prefers-color-scheme: dark)");
  const link = document.createElement("link");
  link.rel = "stylesheet";
  link.media = dark.media;
  link.href = `${document.body.dataset.baseUrl}api/themes/@jupyterlab/theme-dark-extension/index.css`;
  document.documentElement.append(link); // after the body, where Voilà puts the light theme

  function show() {
    document.body.dataset.jpThemeLight = String(!dark.matches);
    document.documentElement.style.colorScheme = dark.matches ? "dark" : "light";
  }
  dark.addEventListener("change", show);
  show();
}

// The server takes a request as its own page's when a field matches the _xsrf cookie, which no other site can read.
// Voilà on its own never sets that cookie, so the page does.
function xsrfToken() {
  const known = document.cookie.match(/\b_xsrf=([^;]+)/)?.[1];
  if (known) return known;
  const bytes = crypto.getRandomValues(new Uint8Array(16));
  const token = Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");
  document.cookie = `_xsrf=${token}; path=/; SameSite=Strict`;
  return token;
}

// Voilà asks for this on `beforeunload`, which phones never send.
function endKernelWithPage() {
  const { kernelId } = JSON.parse(document.getElementById("jupyter-config-data").textContent);
  xsrfToken();
  let asked = false;
  addEventListener("beforeunload", () => (asked = true));
  addEventListener("pagehide", () => {
    if (asked) return;
    const form = new FormData();
    form.append("_xsrf", xsrfToken());
    navigator.sendBeacon(`${document.body.dataset.baseUrl}api/shutdown/${kernelId}`, form);
  });
}

function initialize() {
  if (!document.body.dataset.voila) return;
  followSystemTheme();
  endKernelWithPage();
}

export default { initialize, render() {} };
