// Keeps a form's record up to date in a notebook whose page was reloaded. _record.py is the other half.

function initialize({ model }) {
  model.on("msg:custom", (data) => {
    for (const { outputs } of model.widget_manager?.context?.model?.cells ?? []) {
      for (let at = 0; at < (outputs?.length ?? 0); at++) {
        const { metadata, data: old } = outputs.get(at);
        if (metadata.sp_notebook?.record === model.get("key") && old["text/html"] !== data["text/html"]) {
          outputs.set(at, { output_type: "display_data", data, metadata });
        }
      }
    }
  });
}

export default { initialize, render() {} };
