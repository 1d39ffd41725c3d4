// The scene in three dimensions, in parallel projection. Its y axis points down, as a camera's does.
"use strict";

const plus = (a, b) => a.map((value, k) => value + b[k]);
const times = (factor, a) => a.map(value => factor * value);
const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const cross = (a, b) => [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

function turned([x, y, z, w], point) {
  const half = times(2, cross([x, y, z], point));
  return plus(plus(point, times(w, half)), cross([x, y, z], half));
}

// The index of the least of `count` values.
function least(count, valueAt) {
  let best = 0;
  for (let i = 1; i < count; ++i) if (valueAt(i) < valueAt(best)) best = i;
  return best;
}

const nearest = (values, wanted) => least(values.length, i => Math.abs(values[i] - wanted));

// The corners of the box that leaves `share` of the points outside on each side.
function boxAround(points, share) {
  const sorted = [0, 1, 2].map(k => Float64Array.from(points, point => point[k]).sort());
  const outside = Math.floor(share * points.length);
  return [sorted.map(values => values[outside]), sorted.map(values => values.at(-1 - outside))];
}

class SpaceView {
  static VIEWS = {oblique: [-0.6, 0.55], above: [0, Math.PI / 2], side: [-Math.PI / 2, 0]};
  // Landmarks that were last seen this close to the chosen time stand out.
  static RECENT_S = 1;

  constructor(figure, scene) {
    this.caption = figure.querySelector("figcaption");
    this.canvas = figure.querySelector("canvas");
    this.pen = this.canvas.getContext("2d");
    this.hidden = new Set();
    this.time = 0;
    this.view = "oblique";
    this.showScene(scene);
    for (const button of figure.querySelectorAll("[data-view]")) {
      button.onclick = () => this.look(button.dataset.view);
    }
    figure.querySelector("#follow").onchange = event => {
      this.follows = event.target.checked;
      this.showTime(this.time);
    };
    this.listenToPointers();
    this.listenToKeys();
    new ResizeObserver(() => this.redraw()).observe(this.canvas);
  }

  // The view goes on fitting a scene that grows, until the user moves it.
  showScene(scene) {
    this.scene = scene;
    this.onPaths = scene.paths.flatMap(path => path.positions);
    this.showLayers();
    if (this.view) this.look(this.view); else this.showTime(this.time);
  }

  // The index of the path's pose at the chosen time. At infinity each path is at its own end.
  indexIn(path) {
    return this.time === Infinity ? path.times.length - 1 : nearest(path.times, this.time);
  }

  showTime(time) {
    this.time = time;
    const path = this.scene.paths.find(each => !this.hidden.has(each.name));
    if (this.follows && path) this.centre = path.positions[this.indexIn(path)];
    this.redraw();
  }

  // Fits the paths and the bulk of the landmarks.
  look(view) {
    this.view = view;
    [this.yaw, this.pitch] = SpaceView.VIEWS[view];
    const corners = boxAround(this.onPaths, 0);
    if (this.scene.landmarks.length && !this.hidden.has("landmarks")) {
      corners.push(...boxAround(this.scene.landmarks, 0.1));
    }
    const [low, high] = boxAround(corners, 0);
    const sides = plus(high, times(-1, low));
    const reach = axis => dot(axis.map(Math.abs), sides);
    const [right, down] = this.axes();
    const aspect = this.canvas.clientHeight / this.canvas.clientWidth;
    this.centre = times(0.5, plus(low, high));
    this.floor = high[1];
    // The length that the canvas's height stands for.
    this.span = this.fittedSpan = 1.15 * Math.max(aspect * reach(right), reach(down)) || 1;
    this.showTime(this.time);
  }

  // The canvas's right and down, in the scene.
  axes() {
    const [sin, cos] = [Math.sin(this.yaw), Math.cos(this.yaw)];
    const tilt = Math.sin(this.pitch);
    return [[cos, 0, -sin], [-sin * tilt, Math.cos(this.pitch), -cos * tilt]];
  }

  turn(dx, dy) {
    this.view = null;
    this.yaw += dx / 150;
    this.pitch = clamp(this.pitch + dy / 150, -Math.PI / 2, Math.PI / 2);
    this.redraw();
  }

  pan(dx, dy) {
    this.view = null;
    const [right, down] = this.axes();
    const step = plus(times(dx, right), times(dy, down));
    this.centre = plus(this.centre, times(-this.span / this.canvas.clientHeight, step));
    this.redraw();
  }

  // What lies (dx, dy) pixels from the middle stays there.
  zoom(factor, dx = 0, dy = 0) {
    this.view = null;
    if (!this.follows) this.pan(-dx, -dy);
    this.span = clamp(this.span / factor, this.fittedSpan / 2000, 20 * this.fittedSpan);
    if (!this.follows) this.pan(dx, dy);
    this.redraw();
  }

  showLayers() {
    const layers = this.scene.paths.map(path => [path.name, path.colour]);
    if (this.scene.loops.length) layers.push(["loops", this.scene.loopColour]);
    if (this.scene.landmarks.length) layers.push(["landmarks", "#666"]);
    if (this.layers === JSON.stringify(layers)) return;
    this.layers = JSON.stringify(layers);
    this.caption.replaceChildren(this.caption.firstChild);
    for (const [name, colour] of layers) {
      const box = Object.assign(document.createElement("input"),
                                {type: "checkbox", checked: !this.hidden.has(name), name});
      box.style.accentColor = colour;
      box.onchange = () => {
        if (box.checked) this.hidden.delete(name); else this.hidden.add(name);
        this.showTime(this.time);
      };
      const label = document.createElement("label");
      label.style.color = colour;
      label.append(box, name);
      this.caption.append(" ", label);
    }
  }

  listenToPointers() {
    const held = new Map();
    this.canvas.oncontextmenu = event => event.preventDefault();
    this.canvas.onpointerdown = event => {
      this.canvas.setPointerCapture(event.pointerId);
      held.set(event.pointerId, event);
    };
    this.canvas.onpointerup = this.canvas.onpointercancel = event => held.delete(event.pointerId);
    this.canvas.onpointermove = event => {
      const before = held.get(event.pointerId);
      if (!before) return;
      held.set(event.pointerId, event);
      const [dx, dy] = [event.clientX - before.clientX, event.clientY - before.clientY];
      const finger = [...held.values()].find(other => other !== event);
      if (finger) {
        const gap = from => 1 + Math.hypot(from.clientX - finger.clientX, from.clientY - finger.clientY);
        this.zoom(gap(event) / gap(before));
        this.pan(dx / 2, dy / 2);
      } else if (event.shiftKey || event.buttons > 1) {
        this.pan(dx, dy);
      } else {
        this.turn(dx, dy);
      }
    };
    this.canvas.addEventListener("wheel", event => {
      event.preventDefault();
      const pixels = event.deltaY * (event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 30);
      this.zoom(Math.exp(-pixels / 500), event.offsetX - this.canvas.clientWidth / 2,
                event.offsetY - this.canvas.clientHeight / 2);
    }, {passive: false});
  }

  listenToKeys() {
    const steps = {ArrowLeft: [-15, 0], ArrowRight: [15, 0], ArrowUp: [0, -15], ArrowDown: [0, 15]};
    const zooms = {"+": 1.25, "=": 1.25, "-": 0.8};
    this.canvas.onkeydown = event => {
      if (event.ctrlKey || event.metaKey || event.altKey) return;
      if (event.key in zooms) this.zoom(zooms[event.key]);
      else if (event.key in steps) this[event.shiftKey ? "pan" : "turn"](...steps[event.key]);
      else return;
      event.preventDefault();
    };
  }

  // Once for each refresh of the screen, however many events ask.
  redraw() {
    this.request ??= requestAnimationFrame(() => {
      this.request = null;
      this.draw();
    });
  }

  draw() {
    const {clientWidth: width, clientHeight: height} = this.canvas;
    this.canvas.width = width * devicePixelRatio;
    this.canvas.height = height * devicePixelRatio;
    this.pen.scale(devicePixelRatio, devicePixelRatio);
    this.pen.lineJoin = this.pen.lineCap = "round";
    const [right, down] = this.axes().map(axis => times(height / this.span, axis));
    const [x, y] = [width / 2 - dot(right, this.centre), height / 2 - dot(down, this.centre)];
    this.project = point => [x + dot(right, point), y + dot(down, point)];

    const step = this.drawGrid();
    if (!this.hidden.has("landmarks")) this.drawLandmarks();
    const paths = this.scene.paths.filter(path => !this.hidden.has(path.name));
    for (const path of paths) this.drawPath(path);
    if (!this.hidden.has("loops")) this.stroke(this.scene.loops, this.scene.loopColour, 3);
    for (const path of paths.reverse()) this.drawCamera(path);
    this.pen.fillStyle = "#555";
    this.pen.font = "12px system-ui, sans-serif";
    this.pen.fillText(`grid: ${step} ${this.scene.unit}`, 8, height - 8);
  }

  stroke(lines, colour, width, dashes = []) {
    Object.assign(this.pen, {strokeStyle: colour, lineWidth: width});
    this.pen.setLineDash(dashes);
    this.pen.beginPath();
    for (const line of lines) {
      this.pen.moveTo(...this.project(line[0]));
      for (const point of line) this.pen.lineTo(...this.project(point));
    }
    this.pen.stroke();
  }

  // Level and beneath the scene. Returns the distance between its lines.
  drawGrid() {
    const decade = 10 ** Math.floor(Math.log10(this.span / 10));
    const step = Number(([1, 2, 5, 10].find(n => n * decade >= this.span / 10) * decade).toPrecision(1));
    const [x, , z] = this.centre.map(value => Math.round(value / step));
    const at = (i, k) => [(x + i) * step, this.floor, (z + k) * step];
    const lines = [];
    for (let i = -12; i <= 12; ++i) lines.push([at(i, -12), at(i, 12)], [at(-12, i), at(12, i)]);
    this.stroke(lines, "#e9ebee", 1);
    return step;
  }

  drawLandmarks() {
    const {landmarks, landmarkTimes, paths: [first]} = this.scene;
    const time = first.times[this.indexIn(first)];
    for (const [recent, colour, side] of [[false, "#9aa0a8", 1.4], [true, "#222", 2.2]]) {
      this.pen.fillStyle = colour;
      landmarks.forEach((landmark, i) => {
        if ((Math.abs(landmarkTimes[i] - time) < SpaceView.RECENT_S) !== recent) return;
        const [x, y] = this.project(landmark);
        this.pen.fillRect(x - side / 2, y - side / 2, side, side);
      });
    }
  }

  // Bold up to the chosen time. Later paths are dashed, so that the first shows through them.
  drawPath(path) {
    const now = this.indexIn(path);
    const dashes = path === this.scene.paths[0] ? [] : [5, 6];
    this.stroke([path.positions.slice(now)], path.colour + "a0", 1.3, dashes);
    this.stroke([path.positions.slice(0, now + 1)], path.colour, 2.2, dashes);
  }

  // A pyramid along the view, with a gable on its upper edge.
  drawCamera(path) {
    const now = this.indexIn(path);
    const apex = path.positions[now];
    const [a, b, c, d, top] = [[-0.7, -0.5], [0.7, -0.5], [0.7, 0.5], [-0.7, 0.5], [0, -0.85]].map(
        ([x, y]) => plus(apex, turned(path.turns[now], times(this.span / 18, [x, y, 1]))));
    this.stroke([[a, b, c, d, a, top, b], [a, apex, b], [c, apex, d]], path.colour, 1.5);
  }
}
