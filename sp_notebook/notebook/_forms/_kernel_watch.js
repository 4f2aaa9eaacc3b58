// Shows a notice once the kernel behind a form is gone or out of reach. _form.py is the other half.

const ENDED = ["restarting", "autorestarting", "starting", "terminating", "dead"];

function render({ model, el }) {
  const kernel = model.widget_manager?.kernel; // JupyterLab, Notebook and Voilà have one
  let gone = false;

  function show(notice) {
    el.innerHTML = notice ? model.get(notice) : "";
    el.classList.toggle("spn-gone", Boolean(notice));
  }

  function end() {
    gone = true;
    show("gone");
  }

  function statusChanged(_, status) {
    if (ENDED.includes(status)) end();
  }

  // The kernel may have been restarted while it was out of reach, so ask whether it still has this form.
  async function connectionChanged(_, connection) {
    if (gone) return;
    if (connection !== "connected") return show("unreachable");
    show(null);
    const reply = await kernel.requestCommInfo({ target_name: "jupyter.widget" }).catch(() => null);
    if (reply?.content.comms && !(model.get("comm_id") in reply.content.comms)) end();
  }

  // The form is longer than the screen, so whoever tries a control is taken to the notice.
  function tried(event) {
    const control = event.target.closest?.("input, select, textarea, button, a.spn-take");
    if (!el.innerHTML || !control || !el.closest(".spn-form")?.contains(control)) return;
    if (control.matches("button.spn-take")) return; // copying code needs no kernel
    event.preventDefault();
    event.stopPropagation();
    el.scrollIntoView({ block: "center" });
  }

  model.on("comm:close", end);
  kernel?.statusChanged?.connect(statusChanged);
  kernel?.connectionStatusChanged?.connect(connectionChanged);
  kernel?.disposed?.connect(end);
  document.addEventListener("click", tried, true);
  return () => {
    kernel?.statusChanged?.disconnect(statusChanged);
    kernel?.connectionStatusChanged?.disconnect(connectionChanged);
    kernel?.disposed?.disconnect(end);
    document.removeEventListener("click", tried, true);
  };
}

export default { render };
