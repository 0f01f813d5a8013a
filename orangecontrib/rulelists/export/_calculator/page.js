// Reads the fields, applies the model that the page holds as data, and shows the result.
"use strict";

const byId = (id) => document.getElementById(id);
const model = JSON.parse(byId("model-data").textContent);
const NUMBER = /^[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?$/i;
const LIKE_THOUSANDS = /^[+-]?[1-9]\d{0,2}[.,]\d{3}$/;
const OTHER_CATEGORY = {};  // It equals no category that a condition names.
const COMPARISONS = {
  "<": (a, b) => a < b,
  "<=": (a, b) => a <= b,
  ">": (a, b) => a > b,
  ">=": (a, b) => a >= b,
  "=": (a, b) => a === b,
  "!=": (a, b) => a !== b,
};

// An answer has a `value`, which is null if it is missing. It `isOpen` until the user has given it.

function readCategory(column, select) {
  const option = select.selectedOptions[0];
  if (!option) return { value: OTHER_CATEGORY };  // A program has set a value that is not in the list.
  if (option.index < column.values.length) return { value: column.values[option.index] };
  return option.value ? { value: OTHER_CATEGORY } : { value: null, isOpen: option.disabled };
}

function isOutside(column, value, [low, high]) {
  return !column.codes.includes(value) && (value < low || value > high);
}

// "60,000" may be sixty or sixty thousand. If the second is plausible, the page must ask.
function mayHaveThousands(column, text, value) {
  if (!LIKE_THOUSANDS.test(text)) return false;
  if (!column.usualRange) return true;  // A published score has no training range.
  if (isOutside(column, 1000 * value, column.usualRange)) return false;
  return text.includes(",") || column.isWhole || isOutside(column, value, column.span);
}

function invalid(note) {
  return { value: null, isOpen: true, isInvalid: true, note };
}

function readNumber(column, text) {
  const value = Number(text.replace(",", "."));
  if (!NUMBER.test(text) || !Number.isFinite(value)) return invalid("This is not a number. Type one such as 120 or 2.5.");
  if (mayHaveThousands(column, text, value)) {
    return invalid(`Type ${text.replace(/[.,]/, "")} with no separator. For the smaller number, add a 0 at the end.`);
  }
  if (column.isWhole && !Number.isInteger(value)) return { value, note: `Read as ${value}. The model expects a whole number.` };
  return { value, note: LIKE_THOUSANDS.test(text) && text.includes(",") ? `Read as ${value}.` : "" };
}

function readAnswer(column, index) {
  const control = byId(`column-${index}`);
  if (column.values) return readCategory(column, control);
  const text = control.value.trim().replace("−", "-");
  if (!text) return { value: null, isOpen: byId(`unknown-${index}`).getAttribute("aria-pressed") !== "true" };
  const moment = { date: `${text}T00:00Z`, time: `1970-01-01T${text}Z`, "datetime-local": `${text}Z` }[control.type];
  const answer = moment ? { value: Date.parse(moment) / 1000 } : readNumber(column, text);
  if (Number.isNaN(answer.value)) return invalid("This is not a date.");
  if (answer.isInvalid || !isOutside(column, answer.value, column.span)) return answer;
  answer.isUnusual = isOutside(column, answer.value, column.usualRange || []);
  const note = answer.isUnusual ? "far outside the training range. Check it and its unit" : "outside the training range";
  answer.note = `${answer.note || ""} This is ${note}.`;
  return answer;
}

// The model

function meets(condition, answers) {
  const { value } = answers[condition.column];
  if (value === null || condition.test === "missing") return value === null && condition.test === "missing";
  if (condition.test === "in") return condition.values.includes(value);
  if (condition.test === "not in") return !condition.values.includes(value);
  // A threshold in single precision counts as the threshold itself.
  return condition.checks.every(([sign, at, single]) => COMPARISONS[sign](value, at) !== (value === single));
}

function meetsAll(conditions, answers) {
  return conditions.every((condition) => meets(condition, answers));
}

// Lists the open columns that could still decide whether all of the conditions hold.
function openColumns(conditions, answers) {
  const given = conditions.filter(({ column }) => !answers[column].isOpen);
  return meetsAll(given, answers) ? conditions.map(({ column }) => column).filter((i) => answers[i].isOpen) : [];
}

function surelyMeets(conditions, answers) {
  return meetsAll(conditions, answers) && !openColumns(conditions, answers).length;
}

function sumOfPoints(items, label = 0) {
  return rounded(items.reduce((sum, item) => sum + item.points[label], 0), model.decimals);
}

function applyList(answers) {
  const index = model.parts.findIndex((rule) => meetsAll(rule.conditions, answers));
  const last = model.parts.findIndex((rule) => surelyMeets(rule.conditions, answers));
  return { ...model.results[index], step: index + 1, deciding: model.parts.slice(0, last + 1) };
}

function applyCard(answers) {
  const met = model.parts.filter((item) => meetsAll(item.conditions, answers));
  const total = sumOfPoints(met);
  if (model.kind === "points") return { ...model.results[total], step: total };
  return model.kind === "amounts" ? ofAmounts(total) : ofClassTotals(met);
}

function ofAmounts(total) {
  const inRange = (number) => Math.min(Math.max(number, model.range[0] ?? -Infinity), model.range[1] ?? Infinity);
  const sum = rounded(model.start + total, model.places);
  const ends = model.margins.map(([constant, growth]) => inRange(sum + constant + growth * total));
  const [low, high] = ends.map((end) => numberText(end, model.intervalPlaces));
  const prediction = inRange(sum);
  const interval = `90% prediction interval: ${low} to ${high}`;
  return { prediction, predictionText: numberText(prediction, model.places), interval, step: total };
}

function ofClassTotals(met) {
  const { classes, cutoff } = model;
  const totals = classes.map((_, label) => sumOfPoints(met, label));
  const scores = totals.map((total, label) => model.slope * rounded(total + model.starts[label], 9));
  const odds = scores.map((score) => Math.exp(score - Math.max(...scores)));
  const probabilities = odds.map((own) => own / odds.reduce((a, b) => a + b));
  const others = probabilities.map((probability, label) => (label === cutoff?.label ? -1 : probability));
  const isFlagged = cutoff && (probabilities[cutoff.label] || 0) >= cutoff.least;
  const predicted = isFlagged ? cutoff.label : others.indexOf(Math.max(...others));
  const label = model.shown ?? predicted;
  const probability = probabilities[label];
  const prediction = classes[predicted];
  const heading = model.headings[label];
  return { prediction, probability, probabilityText: percentText(probability), heading, label, step: totals[label] };
}

// Words

function rounded(number, places) {
  if (places < 0) return Math.round(number / 10 ** -places) * 10 ** -places;
  return Number(number.toFixed(Math.min(places, 100)));
}

function numberText(number, places) {
  if (places > 12) return number.toPrecision(4);
  const digits = (rounded(number, places) + 0).toFixed(Math.max(places, 0));
  return digits.replace(/\d+/, (whole) => whole.replace(/\B(?=(\d{3})+$)/g, ","));
}

function percentText(share) {
  if (share > 0.999) return ">99.9%";
  return share < 0.001 ? "<0.1%" : `${(100 * share).toFixed(1)}%`;
}

function frequencyText(share) {
  if (share < 0.0005) return "Fewer than 1 in 1,000";
  if (share < 0.0095) return `About ${Math.round(1000 * share)} in 1,000`;
  return share >= 0.995 ? "More than 99 in 100" : `About ${Math.round(100 * share)} in 100`;
}

function pointsText(items, label) {
  const points = sumOfPoints(items, label);
  return (points > 0 ? "+" : "") + numberText(points, model.decimals);
}

function namesText(indices) {
  const names = [...new Set(indices)].sort((a, b) => a - b).map((index) => model.columns[index].name);
  return names.length > 5 ? `${names.slice(0, 4).join(", ")} and ${names.length - 4} more` : names.join(", ");
}

// The page

// A screen reader repeats whatever is written, even if it has not changed.
function write(element, text) {
  if (element && element.textContent !== text) element.textContent = text;
}

function showOutput(name, value, text) {
  const output = byId(name);
  if (!output) return;
  output.dataset.value = value;
  write(output, text);
  if (output.parentElement.classList.contains("detail")) output.parentElement.hidden = !text;
}

function showFields(answers, label) {
  const sure = model.kind === "list" ? [] : model.parts.filter((item) => surelyMeets(item.conditions, answers));
  const hasPoints = model.kind !== "list" && label !== undefined;
  answers.forEach((answer, index) => {
    const control = byId(`column-${index}`);
    const own = sure.filter(({ conditions }) => conditions.length === 1 && conditions[0].column === index);
    control.setAttribute("aria-invalid", Boolean(answer.isInvalid));
    write(byId(`problem-${index}`), (answer.note || "").trim());
    write(byId(`points-${index}`), hasPoints && !answer.isOpen ? pointsText(own, label) : "");
    for (const button of control.parentElement.querySelectorAll("button[value]")) {
      button.setAttribute("aria-pressed", String(answer.value) === button.value);
    }
  });
  const pairs = sure.filter(({ conditions }) => hasPoints && conditions.length > 1).map((item) => {
    const row = document.createElement("li");
    const points = Object.assign(document.createElement("span"), { className: "points" });
    points.textContent = pointsText([item], label);
    row.append(item.text, points);
    return row;
  });
  byId("pairs").replaceChildren(...pairs);
  return sure;
}

function showResult(result, isFinal, hasValues, soFar) {
  const shown = (text) => (isFinal ? text : "");
  const exact = (value) => (hasValues ? value : "");
  const hasRisk = isFinal && result.probability !== undefined;
  const step = model.kind === "list" ? result.ruleText : numberText(result.step, model.decimals);
  write(byId("heading"), shown(result.heading) || model.heading);
  showOutput("prediction", exact(result.prediction), shown(result.predictionText ?? result.prediction));
  showOutput("probability", exact(result.probability), shown(result.probabilityText));
  showOutput(model.kind === "list" ? "rule" : "total", exact(result.step), shown(step) || soFar);
  showOutput("published", exact(result.publishedTotal), shown(result.publishedTotal));
  write(byId("start"), isFinal && model.starts ? `, plus its start, ${model.starts[result.label]}` : "");
  write(byId("interval"), shown(result.interval) || "");
  write(byId("frequency"), hasRisk ? frequencyText(result.probability) : "");
  byId("dots").hidden = !hasRisk;
  [...byId("dots").children].forEach((dot, i) => dot.classList.toggle("on", i < Math.round(100 * result.probability)));
}

function markModel(answers, result, isFinal) {
  document.querySelectorAll("#model [data-line]").forEach((row, index) => {
    const isTheRule = isFinal && index + 1 === result.step;
    row.classList.toggle("applies", model.kind === "list" ? isTheRule : surelyMeets(model.lines[index], answers));
  });
  document.querySelectorAll("#risks div").forEach((cell, index) => {
    cell.classList.toggle("applies", isFinal && index === result.listedRisk);
  });
}

function update(hasInput) {
  const answers = model.columns.map(readAnswer);
  const result = model.kind === "list" ? applyList(answers) : applyCard(answers);
  const deciding = result.deciding || model.parts;
  const needed = deciding.flatMap((part) => openColumns(part.conditions, answers));
  const isFinal = !needed.length;
  // With a total for each class, the points are those of the class in the result.
  const label = model.kind === "classes" ? (isFinal ? result.label : model.shown ?? undefined) : 0;
  const sure = showFields(answers, label);
  const hasTotalSoFar = model.kind !== "list" && label !== undefined && answers.some((answer) => !answer.isOpen);
  const soFar = hasTotalSoFar ? `${numberText(sumOfPoints(sure, label), model.decimals)} so far` : "";
  showResult(result, isFinal, isFinal || (hasInput && !needed.some((index) => answers[index].isInvalid)), soFar);
  markModel(answers, result, isFinal);

  const used = deciding.flatMap((part) => part.conditions.map(({ column }) => column));
  const unknown = used.filter((index) => answers[index].value === null && !answers[index].isOpen);
  const unusual = used.filter((index) => answers[index].isUnusual);
  const other = used.filter((index) => answers[index].value === OTHER_CATEGORY);
  const cautions = [
    other.length ? `Another value: ${namesText(other)}. The model may never have seen it.` : "",
    unknown.length ? `Unknown: ${namesText(unknown)}. If it were known, the result could differ.` : "",
    unusual.length ? `Check ${namesText(unusual)}: far outside the training range.` : "",
  ];
  write(byId("needed"), isFinal ? "" : `Still needed: ${namesText(needed)}.`);
  write(byId("caution"), isFinal ? cautions.join(" ").trim() : "");
  byId("result").dataset.complete = isFinal;
}

function onInput({ target }) {
  const unknown = target.parentElement?.querySelector(".unknown");
  if (unknown && target.value) unknown.setAttribute("aria-pressed", false);
  update(true);
}

function onClick({ target }) {
  if (target === byId("clear")) return clear();
  if (!target.matches(".control button")) return;
  const unknown = target.parentElement.querySelector(".unknown");
  unknown.setAttribute("aria-pressed", target === unknown && unknown.getAttribute("aria-pressed") !== "true");
  target.parentElement.querySelector("input").value = target.value;
  update(true);
}

function clear() {
  for (const input of document.querySelectorAll("input")) input.value = "";
  for (const select of document.querySelectorAll("select")) select.selectedIndex = select.length - 1;
  for (const button of document.querySelectorAll(".unknown")) button.setAttribute("aria-pressed", false);
  update(false);
}

byId("dots").append(...Array.from({ length: 100 }, () => document.createElement("i")));
document.addEventListener("input", onInput, true);
document.addEventListener("change", onInput, true);
document.addEventListener("click", onClick);
document.addEventListener("submit", (event) => event.preventDefault());
// On a phone, the result must not cover the field that has the focus.
new ResizeObserver(() => {
  document.documentElement.style.scrollPaddingBottom = `calc(${byId("result").offsetHeight}px + 3rem)`;
}).observe(byId("result"));
clear();
byId("no-script").hidden = true;
byId("calculator").hidden = false;
