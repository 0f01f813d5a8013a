// Reads what the user has typed. A number that could mean two things is never guessed.
//
// An answer has a `value`, which is null if it is missing or cannot be read. It `isOpen` until the user has given it,
// and has settled any `question` about it. A `caution` is shown beside the result.

const NUMBER = /^[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?$/i;
// These can only be groups of digits: 1,200,000 or 12,00,000 or 1,200.5; 1.200.000 or 1.200,5; 1 200 or 1'200.
const GROUPED = [
  /^[+-]?[1-9]\d{0,2}(?<mark>,)((\d{2,3},)+\d{3}|(\d{2,3},)*\d{3}\.\d+)$/,
  /^[+-]?[1-9]\d{0,2}(?<mark>\.)((\d{3}\.)+\d{3}|(\d{3}\.)*\d{3},\d+)$/,
  /^[+-]?[1-9]\d{0,2}(?<mark>[\s'’])\d{3}(\k<mark>\d{3})*([.,]\d+)?$/,
];
const LIKE_THOUSANDS = /^[+-]?[1-9]\d{0,2}[.,]\d{3}$/;
const ABSURD = 10;  // A number that is this many times the largest believable one was not meant.
const WANTED_MOMENTS = {
  date: "Type a whole date that exists.",
  time: "Type a whole time.",
  "datetime-local": "Type a date that exists, and a whole time.",
};
const OTHER_CATEGORY = {};  // It equals no category that a condition names.
const confirmed = new Map();  // For each field, the unusual text that the user has confirmed.

function readCategory(column, select) {
  const option = select.selectedOptions[0];
  if (!option) return { value: OTHER_CATEGORY };  // A program has set a value that is not in the list.
  if (option.index < column.values.length) return { value: column.values[option.index] };
  return option.value ? { value: OTHER_CATEGORY } : { value: null, isOpen: option.disabled };
}

function isOutside(column, value, [low, high]) {
  return !column.codes.includes(value) && (value < (low ?? -Infinity) || value > (high ?? Infinity));
}

function unreadable(question) {
  return { value: null, isOpen: true, isUnreadable: true, question };
}

// "1,250" and "1.250" each mean 1250 in some countries, and 1.25 in others.
function readThousands(column, text, small) {
  const large = Number(text.replace(/[.,]/, ""));
  const isFar = (value) => isOutside(column, value, column.believable);
  const isOdd = column.isWhole || isOutside(column, small, column.span);
  if (text.includes(",")) {
    if (column.isWhole || (isFar(small) && !isFar(large))) return { value: large };  // The page writes its own so.
  } else if (!isOdd && !Number.isInteger(small) && column.span.length && isFar(large / ABSURD)) {
    return { value: small };
  }
  const readings = [String(large), LIKE_THOUSANDS.test(small) ? `${small}0` : String(small)];
  const asked = { ...unreadable("Which number do you mean?"), readings };
  // A program writes a decimal point, and gets its answer unless the larger number is the likelier one.
  const isLikelyLarge = text.includes(",") || !column.span.length || (isOdd && !isFar(large));
  return isLikelyLarge ? asked : { ...asked, value: small, isUnreadable: false };
}

function readNumber(column, typed) {
  const mark = GROUPED.map((form) => form.exec(typed)).find(Boolean)?.groups.mark;
  const text = mark ? typed.split(mark).join("") : typed;
  const value = Number(text.replace(",", "."));
  const isNumber = NUMBER.test(text) && Number.isFinite(value);
  if (!isNumber) return unreadable("This is not a number. Type one such as 120 or 2.5.");
  const answer = !mark && LIKE_THOUSANDS.test(text) ? readThousands(column, text, value) : { value };
  if (answer.question || !column.isWhole) return answer;
  // In a column of whole numbers, "8,00" is more likely a slip than a fraction.
  const hasDecimalComma = !mark && answer.value === value && text.includes(",");
  if (hasDecimalComma) return { value, doubt: "The model expects a whole number." };
  return Number.isInteger(answer.value) ? answer : { value, caution: "not a whole number" };
}

function readMoment(control) {
  const text = control.value;
  const moment = { date: `${text}T00:00Z`, time: `1970-01-01T${text}Z`, "datetime-local": `${text}Z` }[control.type];
  const value = Date.parse(moment) / 1000;
  return Number.isNaN(value) ? unreadable(WANTED_MOMENTS[control.type]) : { value };
}

function readAnswer(column, index) {
  const control = byId(`column-${index}`);
  if (column.values) return readCategory(column, control);
  const text = control.value.trim().replace("−", "-");
  // A browser gives no text for half a date, or for 31 February.
  if (!text && !control.validity.badInput) {
    return { value: null, isOpen: byId(`unknown-${index}`).getAttribute("aria-pressed") !== "true" };
  }
  const answer = control.type === "text" ? readNumber(column, text) : readMoment(control);
  if (answer.question) return answer;
  const isFar = isOutside(column, answer.value, column.believable);
  const far = column.span.length ? "far outside the training range" : "far from the model's thresholds";
  const doubts = [answer.doubt, isFar && `This is ${far}. Check it and its unit.`].filter(Boolean);
  if (doubts.length && confirmed.get(index) !== control.value) {
    const confirmation = `${control.type === "text" ? answer.value : "It"} is correct`;
    return { value: answer.value, isOpen: true, question: doubts.join(" "), confirmation };
  }
  if (isFar) return { value: answer.value, caution: far };
  return isOutside(column, answer.value, column.span) ? { ...answer, caution: "outside the training range" } : answer;
}
