// The API key: asked for when the service wants one, and kept for the tab or, if wished, for the device.

import { h, openDialog } from "./dom.js";

const NAME = "volserve-key";
const forgetButton = document.getElementById("forget-key");
let asking = null;

export const storedKey = () => sessionStorage.getItem(NAME) ?? localStorage.getItem(NAME);

export function forgetKey() {
  sessionStorage.removeItem(NAME);
  localStorage.removeItem(NAME);
  forgetButton.hidden = true;
}

/** Whether a key was given. Requests that fail together share one question. */
export function askForKey(refusal) {
  asking ??= new Promise((resolve) => {
    const input = h("input", { type: "password", required: true, autocomplete: "off", pattern: "\\s*[!-~]+\\s*" });
    const remember = h("input", { type: "checkbox" });
    const submit = (event) => {
      event.preventDefault();
      (remember.checked ? localStorage : sessionStorage).setItem(NAME, input.value.trim());
      forgetButton.hidden = false;
      dialog.close("given");
    };
    const dialog = openDialog(
      "This service needs a key",
      refusal && h("p.notice.grave", { role: "alert" }, refusal),
      h("p.muted", "Whoever runs the service makes one with ", h("code", "volserve keys create TEAM"), "."),
      h("form.stack", { onsubmit: submit },
        h("label.field", h("span", "API key"), input),
        h("label", remember, " Remember it on this device"),
        h(".row", h("button.primary", "Continue"))),
    );
    dialog.addEventListener("close", () => {
      asking = null;
      resolve(dialog.returnValue === "given");
    });
  });
  return asking;
}

forgetButton.hidden = !storedKey();
forgetButton.addEventListener("click", () => {
  forgetKey();
  location.reload();
});
