// Links whose files are built by Python at the click. _downloads.py is the other half.

function save(name, type, content) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([content], { type }));
  link.download = name;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

function render({ model, el }) {
  const view = Math.random(); // a form can be on show twice, and only the view that asked saves the file
  const waiting = new Set();
  const links = el.appendChild(document.createElement("span"));
  const status = el.appendChild(document.createElement("span"));
  status.setAttribute("role", "status");
  status.className = "spn-waiting";

  function showStatus() {
    status.textContent = waiting.size ? "Writing… If a cell is running, the file may wait for it." : "";
  }

  function ask(kind, link) {
    link.focus(); // a field sends what was typed when it loses the focus
    waiting.add(kind);
    showStatus();
    model.send({ step: "catch up", kind, view });
  }

  // A control holds back its newest value until Python has dealt with the one before, so a request could overtake
  // it. By the time that Python answers "catch up", every such value is on its way, ahead of "build".
  function receive(message, buffers) {
    if (message.view !== view) return;
    if (message.step === "catch up") {
      model.send({ ...message, step: "build" });
      return;
    }
    waiting.delete(message.kind);
    showStatus();
    if (message.name) save(message.name, message.type, buffers[0]);
  }

  // Links stay in place while they are on offer: one that was replaced under the pointer would lose its click.
  const made = new Map();
  function linkFor(kind) {
    if (!made.has(kind)) {
      const link = document.createElement("a");
      link.className = model.get("main") ? "spn-take spn-main" : "spn-take";
      link.setAttribute("role", "link");
      link.tabIndex = 0;
      link.onclick = (event) => event.detail < 2 && ask(kind, link); // a double click asks once
      link.onkeydown = (event) => event.key === "Enter" && link.click();
      made.set(kind, links.appendChild(link));
    }
    return made.get(kind);
  }

  function showLinks() {
    const labels = model.get("files");
    for (const [kind, link] of made) link.style.display = kind in labels ? "" : "none";
    for (const [kind, label] of Object.entries(labels)) linkFor(kind).textContent = label;
  }

  showLinks();
  model.on("change:files", showLinks);
  model.on("msg:custom", receive);
}

export default { render };
