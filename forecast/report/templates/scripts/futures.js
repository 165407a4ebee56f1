// The simulated futures: reading what explorer/packing.py wrote, and counting among them.
//
// A value is held as a code: the number of half steps. A question is {quantity, time, side,
// threshold}, where the threshold is a multiple of the quantity's step.

const DATA = JSON.parse(document.getElementById("futures").textContent);

async function inflated(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

/** Whole numbers. With a `lag`, each was written as its change from the one so far before it. */
async function unpacked(base64, lag = Infinity) {
  const bytes = await inflated(base64);
  const width = bytes[0];
  const numbers = new Int32Array((bytes.length - 1) / width);
  for (let at = 0; at < numbers.length; at++) {
    let folded = 0;
    for (let plane = 0; plane < width; plane++) {
      folded |= bytes[1 + plane * numbers.length + at] << (8 * plane);
    }
    numbers[at] = ((folded >>> 1) ^ -(folded & 1)) + (at >= lag ? numbers[at - lag] : 0);
  }
  return numbers;
}

/** Put numbers in the place of a quantity's packed `paths` and `tallies`, each by time. */
async function unpack(quantity) {
  const { held, times } = quantity;
  const [paths, codes, counts] = await Promise.all([
    unpacked(quantity.paths, held),
    unpacked(quantity.tallies.codes, 1),
    unpacked(quantity.tallies.counts),
  ]);
  quantity.paths = times.map((_, at) => paths.subarray(at * held, (at + 1) * held));
  let end = 0;
  quantity.tallies = times.map(() => {
    const start = end;
    for (let draws = 0; draws < DATA.draws; end++) draws += counts[end];
    return { codes: codes.subarray(start, end), counts: counts.subarray(start, end) };
  });
}

function valueOf(quantity, code) {
  return code === DATA.undefinedCode ? null : (code * quantity.step) / 2;
}

/** The nearest threshold that the codes answer exactly. */
function onStep(quantity, value) {
  return Number((Math.round(value / quantity.step) * quantity.step).toPrecision(12));
}

/** A test of whether a code meets a question. An undefined value meets none. */
function meets({ quantity, side, threshold }) {
  const bound = 2 * Math.round(threshold / quantity.step);
  return (code) => code !== DATA.undefinedCode && (side === "below" ? code < bound : code > bound);
}

function codesAt({ quantity, time }) {
  return quantity.paths[quantity.times.indexOf(time)];
}

/** The futures that meet every condition, `kept`, `among` those held of all that is involved. */
function futuresGiven(conditions, quantity) {
  const among = Math.min(quantity.held, ...conditions.map((one) => one.quantity.held));
  let kept = Array.from({ length: among }, (_, future) => future);
  for (const condition of conditions) {
    const [codes, test] = [codesAt(condition), meets(condition)];
    kept = kept.filter((future) => test(codes[future]));
  }
  return { kept, among };
}

/** In how many futures a question comes true: of those `kept`, or else of all the forecast's. */
function count(question, kept) {
  const test = meets(question);
  if (kept) {
    const codes = codesAt(question);
    return { hits: kept.filter((future) => test(codes[future])).length, of: kept.length };
  }
  const { tallies, times } = question.quantity;
  const { codes, counts } = tallies[times.indexOf(question.time)];
  const hits = counts.reduce((sum, draws, at) => sum + (test(codes[at]) ? draws : 0), 0);
  return { hits, of: DATA.draws };
}

/** The distance from a share to the further end of its 95% Wilson interval. */
function marginOf({ hits, of }) {
  const [share, z] = [hits / of, 1.96];
  const shrink = 1 + z ** 2 / of;
  const centre = (share + z ** 2 / (2 * of)) / shrink;
  const half = (z * Math.sqrt((share * (1 - share)) / of + (z / (2 * of)) ** 2)) / shrink;
  return Math.abs(centre - share) + half;
}

/** The five quantiles at each time, among the futures `kept`. */
function fanOf(quantity, kept) {
  return quantity.paths.map((codes, at) => {
    const [lowest, , , , highest] = quantity.fan[at];
    if (lowest === highest) return quantity.fan[at]; // known, and more exactly than by its code
    const known = Int32Array.from(kept, (future) => codes[future])
      .filter((code) => code !== DATA.undefinedCode)
      .sort();
    return Object.values(DATA.levels).map((level) => {
      if (!known.length) return null;
      const place = level * (known.length - 1);
      const [lower, upper] = [known[Math.floor(place)], known[Math.ceil(place)]];
      return valueOf(quantity, lower + (place % 1) * (upper - lower));
    });
  });
}

function pathOf(quantity, future) {
  return quantity.paths.map((codes) => valueOf(quantity, codes[future]));
}
