// The guide through a monitor's test, from the first signal to the report.

import { NO_CHART, about, button, buttons, chooser, fill, framed, get, listSteps, make, message, post,
  saver, showing, upload } from "./common.js";
import { dragCorners } from "./corners.js";
import { forgetReadings, readings, readingsForm } from "./readings.js";
import { SIGNALS, showButton, wantSignal } from "./signal.js";

const STEPS = {
  start: { title: "Start", view: start },
  crosshatch: { title: "Crosshatch", text: "For geometry. Light the bezel a little, so that the edge "
    + "of the screen's opening shows on all four sides." },
  second_view: { title: "Curved tube", text: "Skip this for a flat screen. For a tube, photograph the "
    + "crosshatch again from 15° to one side, and then go back to your place; or enter its bulge." },
  multiburst: { title: "Multiburst", text: "For resolution. Darken the room now, and focus on the screen." },
  staircase: { title: "Staircase", text: "For §10, gray steps and contrast. The brightest step must "
    + "not be burnt out." },
  peak: { title: "Window 100%", text: "For §8 and §13, peak luminance and transients. Expose so that "
    + "the window is light gray, and lock that exposure for the next two." },
  window: { title: "Window 70%", text: "For §9, §11 and §12. Touch neither the monitor nor the exposure." },
  flat: { title: "Flat field", text: "For §9, luminance stability. Touch neither the monitor nor the exposure." },
  readings: { title: "Readings", view: enterReadings },
  report: { title: "Report", view: conclude },
};
const KEPT = "chartscan.screen";
const UNTOUCHED = { faceplate: "", openings: {} };

const section = document.querySelector("#monitor");
const list = section.querySelector(".steps"), place = section.querySelector(".step");
// `told` holds the bulge that was entered, and by step the opening that was dragged.
let current = "start", marks = {}, state, told = JSON.parse(localStorage.getItem(KEPT)) ?? UNTOUCHED;

export async function enter() {
  state = await get("/api/guide");
  marks = Object.fromEntries(state.taken.map(step => [step, marks[step] ?? "good"]));
  go(current);
}

function go(step) {
  current = step;
  listSteps(list, STEPS, current, marks, go);
  fill(place, (STEPS[step].view ?? photograph)(step));
}

function next(text, className = "") {
  const keys = Object.keys(STEPS);
  return button(text, () => go(keys[keys.indexOf(current) + 1]), `next ${className}`);
}

function tell(changes) {
  told = { ...told, ...changes };
  localStorage.setItem(KEPT, JSON.stringify(told));
}

function start() {
  const hasProfile = Object.values(state.calibration).some(step => step.is_done);
  const advice = [
    "Warm the monitor up. Choose normal scan and DC restoration, if it has the switches.",
    "Set its brightness so that black just vanishes, and its contrast for the rated white.",
    "Stand square on, three screen heights away or more. Zoom until screen and bezel fill the frame.",
    "Turn off HDR and the flash. For a tube, expose for 1/4 s or longer, from a tripod.",
  ];
  wantSignal(SIGNALS[0]);
  return [
    make("p", {}, "Six photographs give the report. Each is checked at once."),
    make("ul", {}, advice.map(text => make("li", {}, text))),
    make("p", {}, "Show the signals on the monitor, and photograph them with a phone: open this page "
      + "on both, and the monitor follows the phone. ",
    !about.qr && ["For that, start it as ", make("code", {}, "chartscan serve --host 0.0.0.0")]),
    about.qr && make("img", { src: about.qr, alt: "QR code of this page's link" }),
    !hasProfile && make("p", { className: "note" }, "With no camera profile you get a first result, "
      + "but no pass. ", make("a", { href: "#camera" }, "Calibrate the camera"), " before or after."),
    buttons(next("Begin", "main"), showButton(), state.taken.length > 0 && button("Test another monitor", another)),
    make("p", { className: "note" }, `Photographs are kept in ${state.folder}.`),
  ];
}

async function another() {
  await post("/api/guide/another/monitor");
  forgetReadings();
  tell(UNTOUCHED);
  current = "start";
  await enter();
}

function photograph(step) {
  const outcome = make("div", { className: "outcome", ariaLive: "polite" });
  const isSecond = step === "second_view";
  wantSignal(isSecond ? "crosshatch" : step);
  const bulge = make("input", { name: "faceplate", inputMode: "decimal", value: told.faceplate,
    oninput: () => tell({ faceplate: bulge.value }) });
  const take = ([file]) => {
    if (isSecond) tell({ faceplate: bulge.value = "" });
    check(step, file, outcome);
  };
  fill(outcome, buttons(next(marks[step] ? "Keep the one I took" : "Skip"), showButton()));
  return [
    make("h2", {}, STEPS[step].title), make("p", {}, STEPS[step].text), chooser(take),
    isSecond && make("div", { className: "fields" }, make("label", {},
      "How far the centre stands out from the corners, over the picture's height", bulge)),
    outcome,
  ];
}

function check(step, file, outcome, opening = null) {
  const drag = found => step !== "second_view" && button("Drag the screen's opening", async () => {
    const points = await dragCorners("screen_corners", file, opening ?? found);
    if (points) check(step, file, outcome, points);
  }, "drag-opening");
  return showing(outcome, `Checking ${file.name}…`, async () => {
    const parameters = { screen_corners: step === "second_view" ? told.openings.crosshatch : opening,
      faceplate: step === "crosshatch" && told.faceplate };
    const answer = await upload(`/api/guide/photographs/${step}`, parameters, file);
    tell({ openings: { ...told.openings, [step]: opening } });
    const isGood = !answer.retake.length;
    marks[step] = isGood ? "good" : "retake";
    listSteps(list, STEPS, current, marks, go);
    return [
      isGood ? message("good", "This photograph is good.") : message("retake", "Retake it.", answer.retake),
      buttons(isGood ? next("Next", "main") : next("Keep it anyway"), drag(answer.opening ?? answer.corners),
        showButton()),
      make("table", {}, answer.figures.map(([title, value, verdict]) =>
        make("tr", {}, make("td", {}, title), make("td", { className: verdict ?? "" }, value)))),
      make("p", {}, make("img", { src: answer.overlay, alt: "Where the figures were read" })),
    ];
  }, error => [buttons(next("Skip"), (error.status === NO_CHART || opening) && drag(), showButton())]);
}

function enterReadings() {
  return [
    make("h2", {}, "What no photograph shows"),
    make("p", {}, "Leave out what you did not measure. A range is the lowest and the highest value at "
      + "which the monitor worked. For §6, enter the worse of power on and power off."),
    readingsForm(), buttons(next("Make the report", "main")),
  ];
}

function conclude() {
  const outcome = make("div", { className: "outcome", ariaLive: "polite" });
  showing(outcome, "Making the report…", async () => {
    const entered = JSON.stringify({ readings: readings(), openings: told.openings });
    const { report, page } = await post("/api/guide/report", { faceplate: told.faceplate }, entered);
    const { frame, save } = framed(page, "cns7653.html");
    // A bad photograph can fail a good monitor, so the verdict must not stand without this.
    const doubted = Object.keys(STEPS).filter(step => marks[step] === "retake").map(step => STEPS[step].title);
    return [
      message(report.verdict, report.verdict.toUpperCase(), report.summary),
      doubted.length > 0 && message("retake", "Retake before you trust it:", `${doubted.join(", ")}.`),
      buttons(save, saver("Save as JSON", JSON.stringify(report, null, 2), "application/json", "cns7653.json"),
        button("Test another monitor", another)),
      frame,
    ];
  });
  return outcome;
}
