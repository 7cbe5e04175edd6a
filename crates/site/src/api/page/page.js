// Draws GET /v1/plan. Whatever comes from the site is set as text, never as markup.
"use strict";

const INTERVAL_MS = 2000;
const PATIENCE_MS = 10000;
const MOST_CHARGERS = 500;

const sum = numbers => numbers.reduce((total, number) => total + number, 0);
const round = number => String(Math.round(number * 10) / 10);
const fill = (id, children) => document.getElementById(id).replaceChildren(...children);

function make(tag, classes, ...children) {
  const element = document.createElement(tag);
  element.className = classes;
  element.append(...children.filter(child => child !== null));
  return element;
}

function clockOf(plan, options) {
  const form = {hour: "2-digit", minute: "2-digit", hourCycle: "h23", ...options};
  let clock;
  try {
    clock = new Intl.DateTimeFormat("en-GB", {...form, timeZone: plan.timezone.replace(/^UTC(?=.)/, "")});
  } catch {
    clock = new Intl.DateTimeFormat("en-GB", {...form, timeZone: "UTC", timeZoneName: "short"});
  }
  return time => clock.format(new Date(time));
}

// Each series is a class, and a height from 0 to 1 in each slot.
function steps(plan, label, series) {
  const space = "http://www.w3.org/2000/svg";
  const svg = document.createElementNS(space, "svg");
  const attributes = {viewBox: "0 0 100 100", preserveAspectRatio: "none", role: "img", "aria-label": label};
  Object.entries(attributes).forEach(([name, value]) => svg.setAttribute(name, value));
  const times = plan.times.map(Date.parse);
  const x = slot => 100 * (times[slot] - times[0]) / (times.at(-1) - times[0]);
  for (const [name, heights] of series) {
    const line = heights.map((height, slot) => `V${100 - 95 * height}H${x(slot + 1)}`).join("");
    const path = document.createElementNS(space, "path");
    path.setAttribute("class", name);
    path.setAttribute("d", name === "power" ? `M0 101${line}V101z` : `M0 ${100 - 95 * heights[0]}${line}`);
    svg.append(path);
  }
  return svg;
}

const scaled = values => values.map(value => value / (Math.max(...values) || 1));

function drawFigures(plan, sessions) {
  const figures = [
    ["Charging", `${sessions.filter(session => session.amps > 0).length} of ${sessions.length} cars`],
    ["Power", `${round(sum(sessions.map(session => session.schedule_kw[0])))} kW`],
    ["Expected shortfall", `${round(sum(sessions.map(session => session.shortfall_kwh)))} kWh`],
  ];
  if (plan.market) {
    const source = plan.market.cleared ? "Allowance from the market" : "Allowance, with no market";
    figures.push([source, `${round(plan.market.allowance_kw)} kW`]);
  }
  fill("figures", figures.map(([name, value]) => make("div", "", make("dt", "", name), make("dd", "", value))));
}

function circuitCard(circuit) {
  const phases = [0, 1, 2].map(phase => {
    const [other, charging] = [circuit.other_amps[phase], circuit.charging_amps[phase]];
    const parts = [["other", other], ["charging", charging]].map(([name, amps]) => {
      const part = make("i", name);
      part.style.width = `${Math.min(100, 100 * amps / circuit.limit_amps) || 0}%`;
      return part;
    });
    const figure = make("span", other > circuit.limit_amps ? "short" : "",
      `${round(other + charging)} of ${round(circuit.limit_amps)} A`);
    return make("div", "phase", `L${phase + 1}`, make("div", "bar", ...parts), figure);
  });
  const meter = {none: "No meter", live: "Metered", silent: "Meter silent"}[circuit.meter];
  const head = make("div", "head", make("h3", "", circuit.id), make("span", "aside", meter));
  const parent = circuit.parent === null ? null : make("p", "aside", `Under ${circuit.parent}`);
  return make("div", "card", head, ...phases, parent);
}

function drawPlan(plan, sessions) {
  const power = plan.times.slice(1).map((_, slot) => sum(sessions.map(session => session.schedule_kw[slot])));
  const key = (name, text) => make("li", "", make("i", name), text);
  const keys = [key("charging", `All chargers, up to ${round(Math.max(...power))} kW`)];
  const series = [["power", scaled(power)]];
  if (plan.prices) {
    const [least, most] = [Math.min(...plan.prices), Math.max(...plan.prices)];
    const floor = Math.min(least, 0);
    series.push(["tariff", scaled(plan.prices.map(price => price - floor))]);
    keys.push(key("price", `Price, from ${+least.toPrecision(3)} to ${+most.toPrecision(3)}`));
  }
  const [first, last] = [plan.times[0], plan.times.at(-1)].map(Date.parse);
  const clock = clockOf(plan);
  const ticks = [0, 1, 2, 3, 4].map(tick => make("span", "", clock(first + tick * (last - first) / 4)));
  fill("plan", [make("ul", "legend", ...keys), steps(plan, "Planned power", series), make("div", "axis", ...ticks)]);
}

function chargerCard(plan, clock, charger, session) {
  const link = charger.ocpp;
  const place = `${charger.circuit}, ${charger.phases.join(" ")}` + (link ? `; ${link.status ?? link.state}` : "");
  const note = link?.note && link.note !== session?.reason ? make("p", "short", link.note) : null;
  const head = amps => make("div", "head", make("h3", "", charger.id), make("strong", "", amps));
  if (!session) return make("div", "card free", head(link?.state === "offline" ? "Offline" : "Free"), note, make("p", "aside", place));
  const guess = key => session.assumed.includes(key) ? " (assumed)" : "";
  const progress = `${round(session.delivered_kwh)} of ${round(session.energy_kwh)} kWh${guess("energy_kwh")}` +
    ` by ${clock(session.departure)}${guess("departure")}`;
  const lack = session.shortfall_kwh < 0.05 ? null :
    make("p", "aside short", `Expected to lack ${round(session.shortfall_kwh)} kWh`);
  const state = session.amps > 0 ? "on" : session.delivered_kwh < session.energy_kwh - 0.01 ? "waiting" : "";
  const change = make("button", "", "Set departure and need");
  change.onclick = () => edit(charger.id, session);
  return make("div", `card ${state}`, head(`${round(session.amps)} A`), make("p", "reason", session.reason),
    note, make("p", "aside", progress), lack, make("p", "aside", place),
    steps(plan, "Its planned power", [["power", scaled(session.schedule_kw)]]), change);
}

function edit(id, session) {
  const dialog = document.querySelector("dialog");
  const form = dialog.querySelector("form");
  const told = key => session.assumed.includes(key) ? "" : session[key];
  const departure = new Date(session.departure);
  const local = new Date(departure - 60000 * departure.getTimezoneOffset()).toISOString().slice(0, 16);
  form.querySelector("h3").textContent = id;
  form.querySelector(".short").textContent = "";
  form.departure.value = told("departure") && local;
  form.energy.value = told("energy_kwh");
  form.onreset = () => dialog.close();
  form.onsubmit = async event => {
    event.preventDefault();
    const body = JSON.stringify({
      departure: form.departure.value ? new Date(form.departure.value).toISOString() : null,
      energy_kwh: form.energy.value ? Number(form.energy.value) : null,
    });
    try {
      await ask(`v1/sessions/${encodeURIComponent(id)}`, {method: "PUT", body});
      dialog.close();
    } catch (error) {
      form.querySelector(".short").textContent = `Not saved: ${error.message}`;
    }
  };
  dialog.showModal();
}

function warningsOf(plan) {
  const isOver = circuit => circuit.other_amps.some(amps => amps > circuit.limit_amps);
  const strays = plan.chargers.filter(charger => ["offline", "refuses", "ignores"].includes(charger.ocpp?.state)).length;
  return [
    ...(strays ? [`Not in hand: ${strays} of the chargers. Each counts at what it may draw.`] : []),
    ...(plan.safe_rule ? [`Equal shares serve in place of the plan, since ${plan.safe_rule}.`] : []),
    ...plan.circuits.filter(circuit => circuit.meter === "silent")
      .map(circuit => `The meter of ${circuit.id} is silent, so its worst case counts.`),
    ...plan.circuits.filter(isOver).map(circuit => `The other load alone is above the limit of ${circuit.id}.`),
  ];
}

// A reader of the screen announces every change of an alert.
function warn(texts) {
  if (document.getElementById("warnings").textContent !== texts.join("")) {
    fill("warnings", texts.map(text => make("p", "warning", text)));
  }
}

function draw(plan) {
  const byCharger = new Map(Object.entries(plan.sessions));
  const sessions = [...byCharger.values()];
  fill("clock", [`${clockOf(plan, {second: "2-digit", day: "numeric", month: "short"})(plan.time)}, ${plan.timezone}`]);
  warn(warningsOf(plan));
  drawFigures(plan, sessions);
  fill("circuits", plan.circuits.map(circuitCard));
  drawPlan(plan, sessions);
  const rest = plan.chargers.length - MOST_CHARGERS;
  const busyFirst = (one, other) => byCharger.has(other.id) - byCharger.has(one.id);
  const shown = rest > 0 ? [...plan.chargers].sort(busyFirst).slice(0, MOST_CHARGERS) : plan.chargers;
  const clock = clockOf(plan, {weekday: "short"});
  const cards = shown.map(charger => chargerCard(plan, clock, charger, byCharger.get(charger.id)));
  fill("chargers", rest > 0 ? [...cards, make("p", "aside", `And ${rest} more, which v1/plan has.`)] : cards);
}

async function ask(path, options) {
  // The location has no name and password, which fetch would refuse.
  const answer = await fetch(new URL(path, location.href), {...options, signal: AbortSignal.timeout(PATIENCE_MS)});
  if (!answer.ok) throw new Error((await answer.json()).error);
  return answer;
}

async function update() {
  const main = document.querySelector("main");
  try {
    draw(await (await ask("v1/plan")).json());
    main.className = "";
  } catch (error) {
    warn([`The service does not answer (${error.message}), so these figures are old.`]);
    main.className = "stale";
  }
  setTimeout(update, INTERVAL_MS);
}

update();
