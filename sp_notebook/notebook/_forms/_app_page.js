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

// Voilà makes this request on `beforeunload`, which phones never send. It needs the server's own _xsrf cookie.
function endKernelWithPage() {
  const { kernelId } = JSON.parse(document.getElementById("jupyter-config-data").textContent);
  let asked = false;
  addEventListener("beforeunload", () => (asked = true));
  addEventListener("pagehide", () => {
    const token = document.cookie.match(/\b_xsrf=([^;]+)/)?.[1];
    if (asked || !token) return;
    const form = new FormData();
    form.append("_xsrf", token);
    navigator.sendBeacon(`${document.body.dataset.baseUrl}api/shutdown/${kernelId}`, form);
  });
}

function initialize() {
  if (!document.body.dataset.voila) return;
  followSystemTheme();
  endKernelWithPage();
}

export default { initialize, render() {} };
