// Asks the command for the state a few times a second, and shows it. Whatever comes from a session
// goes into the page as text, never as markup.

const PAUSE_MS = 200;
const one = selector => document.querySelector(selector);
let view = null;
let shownId = "";

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

// Only what has changed is made again, so that clicks and selections last.
function showList(parent, items, make) {
  if (parent.shown === JSON.stringify(items)) return;
  parent.shown = JSON.stringify(items);
  parent.replaceChildren(...items.map(make));
}

const showRows = (table, rows) => showList(
    table, rows, ([name, value]) => element("tr", {}, element("th", {}, name), element("td", {}, value)));

function showSessions(sessions, currentId) {
  showList(one("#sessions"), sessions.map(session => ({...session, current: session.id === currentId})),
           ({id, name, pipeline, state, current}) => element(
               "a", {href: `#${encodeURIComponent(id)}`, ariaCurrent: current ? "true" : null},
               `${name} (${pipeline}) `, element("span", {className: state}, state)));
}

function factsOf(status, map) {
  const facts = [["Session", status.link], ["Frames", status.frames]];
  if (!status.state) return facts;
  facts.push(["Tracks", status.tracks], ["Epoch", status.epoch]);
  if (status.localisation) facts.push(["Map", `${status.localisation} ${map && "in " + map}`]);
  const {rotationSigma, translationSigma, distance, unit} = status;
  return [...facts, ["Last second", rotationSigma === null ? "unknown" :
      `moved ${distance} ± ${translationSigma} ${unit}, turn ± ${rotationSigma}°`]];
}

function showStatus(status, map) {
  const state = status.link !== "live" ? "idle" : status.uncertain ? "uncertain" : status.state ?? "idle";
  one("#label").textContent = status.label || "Without a label";
  Object.assign(one("#state"), {className: state, textContent: state});
  showRows(one("#facts"), factsOf(status, map));
  showRows(one("#warnings"), status.warnings?.length ? status.warnings : [["None", ""]]);
  one(".sample").hidden = !status.image;
  if (status.image) one("#image").src = status.image;
}

function showScene(scene, id) {
  one("#space").hidden = !scene;
  if (!scene) return;
  view ??= new SpaceView(one("#space"), scene);
  if (id !== shownId) view.view ??= "oblique";
  shownId = id;
  view.time = Infinity;
  view.showScene(scene);
}

function showError(text) {
  Object.assign(one("#error"), {hidden: !text, textContent: text});
}

function show(state) {
  showError(state.error);
  showSessions(state.sessions, state.id);
  one("#none").hidden = Boolean(state.id || state.error);
  one("main").hidden = !state.id;
  if (!state.id) return;
  // So that the page stays with this session when another comes before it in the list.
  if (!location.hash) history.replaceState(null, "", `#${encodeURIComponent(state.id)}`);
  showStatus(state.status, state.map);
  showScene(state.scene, state.id);
}

async function poll() {
  const answer = await fetch(`state?session=${location.hash.slice(1)}`)
      .then(reply => reply.json()).catch(() => null);
  if (answer) {
    show(answer);
  } else {
    showError("The command that served this page has ended. This is the last that it showed.");
    Object.assign(one("#state"), {className: "idle", textContent: "idle"});
  }
  setTimeout(poll, answer ? PAUSE_MS : 10 * PAUSE_MS);
}

poll();
