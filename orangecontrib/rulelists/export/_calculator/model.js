// Applies the model that the page holds as data to the answers.

const COMPARISONS = {
  "<": (a, b) => a < b,
  "<=": (a, b) => a <= b,
  ">": (a, b) => a > b,
  ">=": (a, b) => a >= b,
  "=": (a, b) => a === b,
  "!=": (a, b) => a !== b,
};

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

// On a card with no scale, these are the points themselves.
function scaledPoints(items, label, start = 0) {
  return rounded(start + model.scale.step * sumOfPoints(items, label), model.scale.decimals);
}

// `ranking` is that of the predicted class, if each class has its own.
function reasonsOf(answers, ranking = 0) {
  const holds = ({ conditions, unless }) =>
    meetsAll(conditions, answers) && !(unless.length && meetsAll(unless, answers));
  const found = model.reasons.filter((reason) => reason.ranks[ranking] && holds(reason));
  return found.sort((a, b) => a.ranks[ranking] - b.ranks[ranking]).map(({ text }) => text);
}

function applyList(answers) {
  const index = model.parts.findIndex((rule) => meetsAll(rule.conditions, answers));
  const last = model.parts.findIndex((rule) => surelyMeets(rule.conditions, answers));
  return { ...model.results[index], step: index + 1, deciding: model.parts.slice(0, last + 1) };
}

function applyCard(answers) {
  const met = model.parts.filter((item) => meetsAll(item.conditions, answers));
  const total = sumOfPoints(met);
  const score = scaledPoints(met, 0, model.scale.start);
  if (model.kind === "points") return { ...model.results[total], step: total, score };
  return model.kind === "amounts" ? ofAmounts(total) : ofClassTotals(met);
}

function ofAmounts(total) {
  const inRange = (number) => Math.min(Math.max(number, model.range[0] ?? -Infinity), model.range[1] ?? Infinity);
  const sum = rounded(model.start + total, model.places);
  const ends = model.margins.map(([constant, growth]) => inRange(sum + constant + growth * total));
  const [low, high] = ends.map((end) => numberText(end, model.intervalPlaces));
  const prediction = inRange(sum);
  const interval = `90% prediction interval: ${low} to ${high}`;
  const side = sum < prediction ? "below" : "above";
  const totalEnd = prediction === sum ? "" : `. A sum ${side} ${prediction} counts as ${prediction}.`;
  return { prediction, predictionText: numberText(prediction, model.places), interval, step: total, totalEnd };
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
  const unweighted = probabilities.map((own, other) => own * model.unweighting[other]);
  return {
    prediction,
    probability,
    probabilityText: percentText(probability),
    flaggedText: percentText(probabilities[cutoff?.label] || 0),
    rate: unweighted[label] / unweighted.reduce((a, b) => a + b),
    heading: model.headings[label],
    label,
    predicted,
    step: totals[label],
    totalEnd: `, plus its start, ${model.starts[label]}`,
  };
}
