// The browser's half of _upload.py.
function render({ model, el }) {
  const input = Object.assign(document.createElement("input"), { type: "file" });
  const button = Object.assign(document.createElement("button"), {
    className: "jupyter-widgets jupyter-button widget-button mod-primary",
    textContent: model.get("description"),
    onclick: () => input.click(),
  });
  input.onchange = async () => {
    const [file] = input.files;
    if (!file) return;
    const content = file.size > model.get("limit") ? [] : await file.arrayBuffer().then((bytes) => [bytes], () => []);
    model.send({ name: file.name, size: file.size }, undefined, content);
    input.value = ""; // so that a corrected file of the same name can be chosen
  };
  el.append(button);
}

export default { render };
