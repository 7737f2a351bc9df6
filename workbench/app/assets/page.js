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

// The server's reply to an earlier entry may come while the field is in use again. The typing then prevails.
let editing = null;

function noteEditing(event) {
  const field = event.composedPath()[0];
  if (!field.matches?.("input[type=text], textarea")) return;
  field.addEventListener("blur", leave); // The window is not told when the focus moves between two widgets.
  const typed = event.type === "input" || (editing?.field === field && editing.typed);
  editing = { field, typed, text: field.value, start: field.selectionStart, end: field.selectionEnd };
}

function keepTyping() {
  if (!editing || editing.field.value === editing.text) return;
  const { field, typed, text, start, end } = editing;
  if (typed) {
    field.value = text;
    field.setSelectionRange(start, end);
    return;
  }
  if (start === 0 && end === text.length) field.select();
  editing = { field, typed, text: field.value, start: field.selectionStart, end: field.selectionEnd };
}

// The browser sends no "change" for text that a script has put back.
function enter() {
  if (!editing?.typed) return;
  editing.typed = false;
  editing.field.dispatchEvent(new Event("change"));
}

function leave() {
  keepTyping();
  enter();
  editing = null;
}

for (const name of ["keydown", "keyup", "beforeinput"]) addEventListener(name, keepTyping, true);
for (const name of ["input", "keyup", "pointerup"]) addEventListener(name, noteEditing, true);
addEventListener("keydown", (event) => event.key === "Enter" && editing?.field.type === "text" && enter(), true);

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
