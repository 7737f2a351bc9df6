// What only the browser can do: take and hand out files, guard what is being typed, keep the place in the
// address, and tell of a lost server.
"use strict";

const chooser = document.getElementById("files");
const veil = document.getElementById("veil");

function showVeil(text) {
  veil.textContent = text;
  veil.hidden = !text;
}

async function upload(files) {
  const kept = [], refusals = [], largest = Number(chooser.dataset.largest);
  for (const file of files) {
    showVeil(`Copying ${file.name} into the folder…`);
    if (file.size > largest) {
      refusals.push(`${file.name} is over the limit of ${largest / 1e6} MB. Export only the period of the test.`);
      continue;
    }
    try {
      const answer = await fetch(`upload/${encodeURIComponent(file.name)}`, { method: "PUT", body: file });
      if (answer.ok) {
        const stored = await answer.json();
        kept.push([file.name, stored.name, stored.new]);
      } else refusals.push(await answer.text());
    } catch {
      refusals.push(`${file.name} could not be copied. Drop files, not folders, and close them in other programs.`);
    }
  }
  showVeil("");
  Bokeh.documents[0].get_model_by_name("inbox").tags = [Date.now(), kept, refusals];
}

function download(number, address) {
  Object.assign(document.createElement("a"), { href: address, download: "" }).click();
}

// The server's reply to an earlier entry may come while the field is in use again. Typing then prevails, and a
// text that is selected whole stays so.
let typedIn = null;

function guard(field) {
  const native = Object.getOwnPropertyDescriptor(Object.getPrototypeOf(field), "value");
  function set(text) {
    if (field === typedIn) return;
    const isSelected = field.matches(":focus") && field.selectionEnd - field.selectionStart === field.value.length;
    native.set.call(field, text);
    if (isSelected) field.select();
  }
  Object.defineProperty(field, "value", { get: native.get, set });
  field.addEventListener("blur", enter); // The window is not told when the focus moves between two widgets.
  field.addEventListener("keydown", (event) => event.key === "Enter" && field.type === "text" && enter());
}

function noteTyping(event) {
  const field = event.composedPath()[0];
  if (!field.matches?.("input[type=text], textarea")) return;
  if (!Object.hasOwn(field, "value")) guard(field);
  typedIn = field;
}

// The browser sends no "change" if the text is as it was, though a reply may have been passed over.
function enter() {
  const field = typedIn;
  typedIn = null;
  field?.dispatchEvent(new Event("change"));
}

addEventListener("input", noteTyping, true);

function rememberPlace(test, step) {
  const address = new URL(location);
  address.searchParams.set("test", test);
  address.searchParams.set("step", step);
  history.replaceState(null, "", address);
}

function tellOfLostServer() {
  document.getElementById("lost").hidden = false;
  document.querySelector("main").inert = true;
}

chooser.addEventListener("change", () => upload([...chooser.files]).then(() => (chooser.value = "")));
addEventListener("dragover", (event) => {
  event.preventDefault();
  if (event.dataTransfer.types.includes("Files")) showVeil("Drop the files to add them");
});
addEventListener("dragleave", (event) => event.relatedTarget || showVeil(""));
addEventListener("drop", (event) => {
  event.preventDefault();
  upload([...event.dataTransfer.files]);
});
