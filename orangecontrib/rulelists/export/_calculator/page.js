// Shows the fields, the result and the model, and answers to what the user does.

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
  const points = scaledPoints(items, label);
  return (points > 0 ? "+" : "") + numberText(points, model.scale.decimals);
}

function sumText(items, label) {
  return numberText(scaledPoints(items, label, model.scale.start), model.scale.decimals);
}

function namesText(indices) {
  const names = [...new Set(indices)].sort((a, b) => a - b).map((index) => model.columns[index].name);
  return names.length > 5 ? `${names.slice(0, 4).join(", ")} and ${names.length - 4} more` : names.join(", ");
}

// A screen reader repeats whatever is written, even if it has not changed.
function write(element, text) {
  if (element && element.textContent !== text) element.textContent = text;
}

function showOutput(output, value, text) {
  if (!output) return;
  output.dataset.value = value;
  write(output, text);
  if (output.parentElement.classList.contains("detail")) output.parentElement.hidden = !text;
}

function showQuestion(answer, index) {
  const labels = answer.readings || (answer.confirmation ? [answer.confirmation] : []);
  byId(`column-${index}`).setAttribute("aria-invalid", Boolean(answer.question));
  write(byId(`problem-${index}`), answer.question || (answer.caution ? `This is ${answer.caution}.` : ""));
  // The buttons are kept, since one that is replaced as the field loses the focus would miss its click.
  [...byId(`replies-${index}`).children].forEach((button, place) => {
    button.hidden = place >= labels.length;
    write(button, labels[place] || "");
  });
}

// On paper, plain text stands in for a control, which could cut the answer off.
function answerText(answer, control) {
  if (answer.value === null && !answer.isOpen) return "Unknown";
  return control.selectedOptions && !answer.isOpen ? control.selectedOptions[0]?.text ?? "" : control.value;
}

function showFields(answers, label) {
  const sure = model.kind === "list" ? [] : model.parts.filter((item) => surelyMeets(item.conditions, answers));
  const hasPoints = model.kind !== "list" && label !== undefined;
  answers.forEach((answer, index) => {
    const control = byId(`column-${index}`);
    const own = sure.filter(({ conditions }) => conditions.length === 1 && conditions[0].column === index);
    showQuestion(answer, index);
    write(byId(`answer-${index}`), answerText(answer, control));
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
  showOutput(byId("prediction"), exact(result.prediction), shown(result.predictionText ?? result.prediction));
  showOutput(byId("probability"), exact(result.probability), shown(result.probabilityText));
  showOutput(byId(model.kind === "list" ? "rule" : "total"), exact(result.step), shown(step) || soFar);
  showOutput(byId("score"), exact(result.score), shown(String(result.score)) || soFar);
  showOutput(byId("published"), exact(result.publishedTotal), shown(result.publishedTotal));
  for (const output of document.querySelectorAll("output.further")) {
    const { value, text } = result.further[output.name];
    showOutput(output, exact(value), shown(text));
  }
  write(byId("total-end"), shown(result.totalEnd) || "");
  write(byId("interval"), shown(result.interval) || "");
  write(byId("frequency"), hasRisk ? frequencyText(result.rate) + model.frequencyEnd : "");
  if (byId("cutoff")) {
    const side = result.prediction === model.flaggedClass ? "at or above" : "below";
    const isShown = result.heading === model.flaggedHeading;
    const flagged = isShown ? "The probability is" : `${model.flaggedHeading}: ${result.flaggedText},`;
    write(byId("cutoff"), shown(`${flagged} ${side} ${model.cutoffText}.`));
  }
  byId("to-result").hidden = !isFinal;
  byId("dots").hidden = !hasRisk;
  [...byId("dots").children].forEach((dot, i) => dot.classList.toggle("on", i < Math.round(100 * result.rate)));
}

function showReasons(reasons, isFinal, hasValues) {
  byId("reasons").hidden = !isFinal || !reasons.length;
  byId("reasons").querySelectorAll("output").forEach((output, place) => {
    const text = reasons[place] ?? "";
    showOutput(output, hasValues ? text : "", isFinal ? text : "");
    output.parentElement.hidden = !text;
  });
}

function markModel(answers, result, isFinal) {
  document.querySelectorAll("#model [data-line]").forEach((row, index) => {
    const isTheRule = isFinal && index + 1 === result.step;
    row.classList.toggle("applies", model.kind === "list" ? isTheRule : surelyMeets(model.lines[index], answers));
  });
  document.querySelectorAll("#risks div, #model [data-total]").forEach((cell, index) => {
    cell.classList.toggle("applies", isFinal && index === result.listedRisk);
  });
}

function cautionsText(answers, used) {
  const having = (test) => used.filter((index) => test(answers[index]));
  const unknown = having(({ value, isOpen }) => value === null && !isOpen);
  const other = having(({ value }) => value === OTHER_CATEGORY);
  const cautions = [
    other.length ? `Another value: ${namesText(other)}. The model may never have seen it.` : "",
    unknown.length ? `Unknown: ${namesText(unknown)}. If it were known, the result could differ.` : "",
  ];
  for (const caution of new Set(used.map((index) => answers[index].caution).filter(Boolean))) {
    const names = namesText(having((answer) => answer.caution === caution));
    cautions.push(`${caution[0].toUpperCase()}${caution.slice(1)}: ${names}.`);
  }
  return cautions.filter(Boolean).join("\n");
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
  const soFar = hasTotalSoFar ? `${sumText(sure, label)} so far` : "";
  const hasValues = isFinal || (hasInput && !needed.some((index) => answers[index].isUnreadable));
  showResult(result, isFinal, hasValues, soFar);
  if (model.reasons) showReasons(reasonsOf(answers, result.predicted), isFinal, hasValues);
  markModel(answers, result, isFinal);

  const used = deciding.flatMap((part) => part.conditions.map(({ column }) => column));
  const questioned = needed.filter((index) => answers[index].question);
  const unanswered = needed.filter((index) => !answers[index].question);
  const questions = questioned.length ? `Check ${namesText(questioned)}.` : "";
  write(byId("needed"), unanswered.length ? `Still needed: ${namesText(unanswered)}.` : "");
  write(byId("caution"), isFinal ? cautionsText(answers, used) : questions);
  byId("result").dataset.complete = isFinal;
  byId("calculator").classList.toggle("blank", answers.every((answer) => answer.isOpen && !answer.question));
}

function onInput({ target }) {
  const unknown = target.parentElement?.querySelector(".unknown");
  if (unknown && (target.value || target.validity.badInput)) unknown.setAttribute("aria-pressed", false);
  update(true);
}

// Half a date changes no value, so the browser sends no input event for it.
function onKey(event) {
  if (event.target.matches("input:not([type=text])")) onInput(event);
}

function onClick({ target }) {
  if (target === byId("clear")) return clear();
  if (target === byId("to-result")) return byId("result").scrollIntoView();
  if (!target.matches(".field button")) return;
  const field = target.closest(".field");
  const input = field.querySelector("input");
  const unknown = field.querySelector(".unknown");
  const index = [...document.querySelectorAll(".field")].indexOf(field);
  if (target.matches(".replies button")) {
    if (readAnswer(model.columns[index], index).confirmation) confirmed.set(index, input.value);
    else input.value = target.textContent;
    input.focus();  // The button is about to be hidden.
  } else {
    unknown.setAttribute("aria-pressed", target === unknown && unknown.getAttribute("aria-pressed") !== "true");
    empty(input);
    input.value = target.value;
  }
  update(true);
}

// Changing its type makes the browser forget half a date, and what Ctrl+Z would bring back.
function empty(input) {
  const { type } = input;
  input.value = "";
  input.type = "hidden";
  input.type = type;
}

function clear() {
  confirmed.clear();
  document.querySelectorAll("input").forEach(empty);
  for (const select of document.querySelectorAll("select")) select.selectedIndex = select.length - 1;
  for (const button of document.querySelectorAll(".unknown")) button.setAttribute("aria-pressed", false);
  update(false);
}

byId("dots").append(...Array.from({ length: 100 }, () => document.createElement("i")));
document.addEventListener("input", onInput, true);
document.addEventListener("change", onInput, true);
document.addEventListener("keyup", onKey, true);
document.addEventListener("click", onClick);
document.addEventListener("submit", (event) => event.preventDefault());
window.addEventListener("pageshow", (event) => event.persisted && clear());  // Back must not bring the last case.
clear();
byId("no-script").hidden = true;
byId("calculator").hidden = false;
