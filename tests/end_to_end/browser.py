"""Headless Chromium, driven over a pipe with its DevTools protocol."""
import base64
import itertools
import json
import os
import subprocess

import cv2
import numpy as np
from harness import wait_until

SHIFT = 8
KEY_CODES = {"ArrowRight": 39}


class Browser:
    def __init__(self, profile):
        # Chromium's sandbox does not run as root.
        flags = ["--no-sandbox"] if os.geteuid() == 0 else []
        # It reads commands from descriptor 3 and answers on 4.
        self.process = subprocess.Popen(
            ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null', "sh", "chromium",
             "--headless", *flags, "--disable-gpu", "--disable-quic", "--no-first-run",
             "--disable-background-networking", "--disable-component-update", "--disable-sync",
             "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--no-proxy-server",
             f"--user-data-dir={profile}", "--remote-debugging-pipe"],
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
        self.numbers, self.unread, self.events, self.tab = itertools.count(1), b"", [], {}
        target = self.call("Target.createTarget", url="about:blank")
        self.tab = self.call("Target.attachToTarget", flatten=True, **target)
        for domain in ("Log", "Network", "Page", "Runtime"):
            self.call(f"{domain}.enable")

    def receive(self):
        while b"\0" not in self.unread:
            chunk = self.process.stdout.read1(1 << 20)
            assert chunk, "Chromium has ended"
            self.unread += chunk
        message, self.unread = self.unread.split(b"\0", 1)
        self.events.append(json.loads(message))
        return self.events[-1]

    def call(self, method, **params):
        number = next(self.numbers)
        command = {"id": number, "method": method, "params": params, **self.tab}
        self.process.stdin.write(json.dumps(command).encode() + b"\0")
        self.process.stdin.flush()
        while (reply := self.receive()).get("id") != number:
            pass
        assert "error" not in reply, reply
        return reply["result"]

    def evaluate(self, expression):
        reply = self.call("Runtime.evaluate", expression=expression, returnByValue=True,
                          awaitPromise=True)
        assert "exceptionDetails" not in reply, reply
        return reply["result"].get("value")

    def wait_for(self, condition):
        wait_until(lambda: self.evaluate(condition))

    def open(self, page, width=1280, scripts=True):
        """`page` is a file or an address."""
        self.call("Emulation.setDeviceMetricsOverride", width=width, height=900,
                  deviceScaleFactor=1, mobile=False)
        self.call("Emulation.setScriptExecutionDisabled", value=not scripts)
        before = len(self.events)
        self.call("Page.navigate", url=page if isinstance(page, str) else page.as_uri())
        while not any(event.get("method") == "Page.loadEventFired"
                      for event in self.events[before:]):
            self.receive()

    def take_complaints(self, origin="data:"):
        """Errors, and requests for anything but the pages, what they embed, and `origin`."""
        events, self.events = self.events, []
        return [event for event in events
                if event.get("method") in ("Runtime.exceptionThrown", "Log.entryAdded")
                or (event.get("method") == "Network.requestWillBeSent"
                    and event["params"]["type"] != "Document"
                    and not event["params"]["request"]["url"].startswith(("data:", origin)))]

    def each(self, selector, member):
        return self.evaluate(f"[...document.querySelectorAll({json.dumps(selector)})]"
                             f".map(each => each.{member})")

    def box(self, selector):
        """Scrolls to the element, and waits until what is due has been drawn."""
        self.each(selector, "scrollIntoView({block: 'center'})")
        self.evaluate("new Promise(go => requestAnimationFrame(() => requestAnimationFrame(go)))")
        return self.each(selector, "getBoundingClientRect().toJSON()")[0]

    def point(self, selector, across=0.5, down=0.5):
        box = self.box(selector)
        return (box["x"] + 1 + across * (box["width"] - 2),
                box["y"] + 1 + down * (box["height"] - 2))

    def mouse(self, kind, x, y, **fields):
        self.call("Input.dispatchMouseEvent", type=f"mouse{kind}", x=x, y=y, **fields)

    def click(self, selector, *place):
        self.drag(selector, 0, 0, place)

    def drag(self, selector, dx, dy, place=(), shift=False):
        x, y = self.point(selector, *place)
        held = {"button": "left", "clickCount": 1, "modifiers": SHIFT * shift}
        self.mouse("Pressed", x, y, buttons=1, **held)
        self.mouse("Moved", x + dx, y + dy, buttons=1, **held)
        self.mouse("Released", x + dx, y + dy, **held)

    def scroll(self, selector, pixels):
        self.mouse("Wheel", *self.point(selector), deltaX=0, deltaY=pixels)

    def press(self, key):
        for kind in ("keyDown", "keyUp"):
            self.call("Input.dispatchKeyEvent", type=kind, key=key,
                      windowsVirtualKeyCode=KEY_CODES.get(key, 0))

    def screenshot(self, selector):
        box = self.box(selector)
        file = base64.b64decode(self.call("Page.captureScreenshot")["data"])
        picture = cv2.imdecode(np.frombuffer(file, np.uint8), cv2.IMREAD_COLOR)
        return picture[max(0, round(box["top"])):round(box["bottom"]),
                       max(0, round(box["left"])):round(box["right"])]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        # The end of its pipe ends it.
        self.process.stdin.close()
        try:
            self.process.wait(30)
        finally:
            self.process.kill()
