// One chosen frame, which the slider, the charts, the sample frames and the 3D view all show.

const all = selector => [...document.querySelectorAll(selector)];

function addShape(svg, name, attributes) {
  const shape = document.createElementNS(svg.namespaceURI, name);
  for (const [key, value] of Object.entries(attributes)) shape.setAttribute(key, value);
  return svg.appendChild(shape);
}

// `pick` gets the point in the chart's own coordinates.
function onPress(svg, pick) {
  svg.onpointerdown = svg.onpointermove = event => {
    if (event.buttons !== 1) return;
    pick(new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse()));
  };
}

// Each of the next three ties a part of the page to `seek`, and returns what shows a time in it.

function tieChartOverTime(svg, seek) {
  const [first, last, left, right, top, bottom] = svg.dataset.timeAxis.split(" ").map(Number);
  const cursor = addShape(svg, "path", {class: "cursor"});
  onPress(svg, ({x}) => seek(first + (x - left) / (right - left) * (last - first)));
  return time => {
    const x = left + clamp((time - first) / (last - first), 0, 1) * (right - left);
    cursor.setAttribute("d", `M${x} ${top}V${bottom}`);
  };
}

// Its lines have a point for each pose of `paths`.
function tieMap(svg, paths, seek) {
  const lines = [...svg.querySelectorAll("polyline")].map(line => [...line.points]);
  const markers = paths.map(path => addShape(svg, "circle", {class: "marker", r: 5, fill: path.colour}));
  svg.append(markers[0]);
  onPress(svg, ({x, y}) => seek(paths[0].times[
      least(lines[0].length, i => Math.hypot(lines[0][i].x - x, lines[0][i].y - y))]));
  return time => paths.forEach((path, k) => {
    const {x, y} = lines[k][nearest(path.times, time)];
    markers[k].setAttribute("transform", `translate(${x} ${y})`);
  });
}

function tieSamples(samples, seek) {
  const sampleTimes = samples.map(sample => Number(sample.dataset.time));
  const thumbnails = samples.map((sample, i) => {
    const button = document.createElement("button");
    button.append(sample.querySelector("img").cloneNode());
    button.onclick = () => seek(sampleTimes[i]);
    return document.querySelector("#thumbnails").appendChild(button);
  });
  return time => {
    const current = nearest(sampleTimes, time);
    for (const list of [samples, thumbnails]) {
      list.forEach((each, i) => each.classList.toggle("current", i === current));
    }
  };
}

// Plays at the recording's own speed. Returns what stops it.
function tiePlayButton(button, frameTimes, slider, show) {
  let request = null;
  const stop = () => {
    cancelAnimationFrame(request);
    [request, button.textContent] = [null, "Play"];
  };
  button.onclick = () => {
    if (request !== null) return stop();
    let index = slider.valueAsNumber % (frameTimes.length - 1) || 0;
    const start = performance.now() / 1000 - frameTimes[index];
    const advance = () => {
      while (frameTimes[index + 1] <= performance.now() / 1000 - start) ++index;
      show(index);
      if (index + 1 < frameTimes.length) request = requestAnimationFrame(advance); else stop();
    };
    button.textContent = "Pause";
    advance();
  };
  return stop;
}

function start(scene) {
  document.documentElement.classList.add("scripted");
  const frameTimes = scene.frames.map(([time]) => time);
  const slider = document.querySelector("#slider");
  const parts = [];
  const show = index => {
    const [time, state, tracks] = scene.frames[index];
    slider.value = index;
    document.querySelector("output").value = `${time.toFixed(2)} s: ${state}, ${tracks} tracks`;
    for (const showTime of parts) showTime(time);
  };
  const stopPlaying = tiePlayButton(document.querySelector("#play"), frameTimes, slider, show);
  const choose = index => {
    stopPlaying();
    show(index);
  };
  const seek = time => choose(nearest(frameTimes, time));
  slider.oninput = () => choose(slider.valueAsNumber);

  parts.push(...all("svg[data-time-axis]").map(svg => tieChartOverTime(svg, seek)),
             tieSamples(all(".sample"), seek));
  if (scene.paths.length) {
    const view = new SpaceView(document.querySelector("#space"), scene);
    parts.push(tieMap(document.querySelector(".map svg"), scene.paths, seek),
               time => view.showTime(time));
  }
  show(frameTimes.length - 1);
}

start(JSON.parse(document.querySelector("#scene").textContent));
