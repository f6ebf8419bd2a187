// Comforts only: every page but the viewer works without this script.
"use strict";

function announce(box, text) {
  if (text) box.querySelector("p").textContent = text;
  box.hidden = false;
  box.focus();
}

// Only the browser knows for sure that the key would cross a network in the clear.
const signIn = document.getElementById("sign-in");
if (signIn && !window.isSecureContext) {
  signIn.hidden = true;
  announce(document.getElementById("insecure"));
}

// A time that is typed here is most likely on this computer's clock. The form shows the guess.
for (const input of document.querySelectorAll("[data-time]")) {
  input.addEventListener("input", () => {
    const zone = input.form.elements.time_zone;
    if (!zone.dataset.siteZone) zone.value ||= Intl.DateTimeFormat().resolvedOptions().timeZone;
  });
}

const form = document.getElementById("upload");
if (form) {
  const input = form.elements.file;
  const button = form.querySelector("button");
  const bar = form.querySelector("progress");
  const refusal = document.getElementById("refusal");
  const CONTEXT = /_at\b|time_zone|gcs|order_number|authority/;
  const OPTION = /unit|rate|reference|channel.map|epochs|posture|start_s|end_s|rest_mark|ignore_|birth/i;

  const listFiles = () => {
    document.getElementById("chosen").textContent =
      input.files.length > 1 ? Array.from(input.files, (file) => file.name).join(", ") : "";
  };
  const setStage = (text) => {
    document.getElementById("stage").textContent = text;
    button.disabled = Boolean(text);
    bar.hidden = !text;
    bar.removeAttribute("value");
  };
  const refuse = (text) => {
    setStage("");
    const [context, options] = form.querySelectorAll("details");
    if (CONTEXT.test(text)) context.open = true;
    if (OPTION.test(text)) options.open = true;
    announce(refusal, text);
  };

  input.addEventListener("change", listFiles);
  // A file that misses the box would otherwise replace the page.
  document.addEventListener("dragover", (event) => event.preventDefault());
  document.addEventListener("drop", (event) => {
    if (!event.dataTransfer.files.length) return;
    event.preventDefault();
    input.files = event.dataTransfer.files;
    listFiles();
    form.elements.age.focus();
  });
  // Coming back must not offer the last patient's form.
  window.addEventListener("pageshow", (event) => event.persisted && location.reload());

  form.addEventListener("submit", (event) => {
    event.preventDefault();
    const limit = Number(form.dataset.maxBytes);
    if (Array.from(input.files).reduce((sum, file) => sum + file.size, 0) > limit) {
      return refuse(`The upload is over the limit of ${limit.toLocaleString("en")} bytes.`);
    }
    const request = new XMLHttpRequest();
    request.open("POST", form.action);
    request.setRequestHeader("Accept", "application/json");
    request.responseType = "json";
    request.upload.onprogress = (sent) => (bar.value = sent.loaded / (sent.total || 1));
    request.upload.onload = () => setStage("Checking and scoring…");
    request.onerror = () =>
      refuse("The connection failed. Look in the work list before you send the recording again.");
    request.onload = () => {
      const answer = request.response ?? {};
      if (answer.next) location.assign(answer.next);
      else refuse(answer.detail ?? `The server answered with status ${request.status}.`);
    };
    refusal.hidden = true;
    setStage("Uploading…");
    request.send(new FormData(form));
  });
}
