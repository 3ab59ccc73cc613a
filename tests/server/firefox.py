"""Headless Firefox, driven through Marionette, its own WebDriver protocol."""

import json
import os
import socket
import subprocess
import time
from contextlib import ExitStack

# WebDriver's codes of keys.
ENTER, ALT, ESCAPE = "\ue007", "\ue00a", "\ue00c"
PATIENCE_SECONDS = 60

#: Everything that would connect somewhere by itself.
SERVICES = """
    app.normandy.enabled app.shield.optoutstudies.enabled app.update.auto
    browser.newtabpage.enabled browser.region.update.enabled browser.search.update
    browser.safebrowsing.blockedURIs.enabled browser.safebrowsing.downloads.enabled
    browser.safebrowsing.malware.enabled browser.safebrowsing.phishing.enabled
    browser.search.suggest.enabled browser.topsites.contile.enabled
    datareporting.healthreport.uploadEnabled datareporting.policy.dataSubmissionEnabled
    datareporting.usage.uploadEnabled dom.push.connection.enabled
    extensions.blocklist.enabled extensions.getAddons.cache.enabled
    extensions.systemAddon.update.enabled extensions.update.enabled
    media.gmp-manager.updateEnabled network.captive-portal-service.enabled
    network.connectivity-service.enabled network.prefetch-next
    network.proxy.allow_bypass network.proxy.failover_direct
    toolkit.telemetry.enabled toolkit.telemetry.unified
"""


def preferences(closed_port):
    """Whatever is left looks up no name, and goes to a proxy on loopback that refuses it."""
    chosen = dict.fromkeys(SERVICES.split(), False) | {
        "marionette.port": 0,
        "services.settings.server": "data:,#remote-settings-dummy/v1",
        "network.dns.disabled": True,
        "network.trr.mode": 5,
        "network.proxy.type": 1,
        "network.proxy.socks": "127.0.0.1",
        "network.proxy.socks_port": closed_port,
        "network.proxy.socks5_remote_dns": True,
    }
    return "".join(
        f'user_pref("{key}", {json.dumps(value)});\n' for key, value in chosen.items()
    )


def await_value(get):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (value := get()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return value


class Firefox:
    def __init__(self, profile):
        with ExitStack() as stack:
            closed = stack.enter_context(socket.socket())
            closed.bind(("127.0.0.1", 0))
            (profile / "user.js").write_text(preferences(closed.getsockname()[1]))
            command = ["firefox-esr", "--headless", "--marionette", "--profile", profile]
            environment = os.environ | {
                "HOME": str(profile),
                "MOZ_CRASHREPORTER_DISABLE": "1",
                "MOZ_DISABLE_NONLOCAL_CONNECTIONS": "1",
            }
            process = stack.enter_context(subprocess.Popen(command, env=environment))
            stack.callback(process.terminate)
            file = profile / "MarionetteActivePort"
            port = int(await_value(lambda: file.exists() and file.read_text()))
            connection = socket.create_connection(
                ("127.0.0.1", port), 2 * PATIENCE_SECONDS
            )
            self._stream = stack.enter_context(
                stack.enter_context(connection).makefile("rwb")
            )
            self._receive()
            self._call("NewSession", timeouts={"implicit": 1000 * PATIENCE_SECONDS})
            self._stack = stack.pop_all()

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self._stack.close()

    def _receive(self):
        """A message is its length, a colon, and JSON."""
        length = b""
        while (byte := self._stream.read(1)).isdigit():
            length += byte
        return json.loads(self._stream.read(int(length)))

    def _call(self, command, **parameters):
        message = json.dumps([0, 1, f"WebDriver:{command}", parameters])
        self._stream.write(f"{len(message)}:{message}".encode())
        self._stream.flush()
        _, _, error, result = self._receive()
        assert error is None
        return result.get("value")

    def _find(self, selector):
        """Waits for the element in the view that is shown."""
        value = f"main:not([hidden]) {selector}"
        [element] = self._call("FindElement", using="css selector", value=value).values()
        return element

    def visit(self, url):
        self._call("Navigate", url=url)

    def type(self, selector, keys):
        self._call("ElementSendKeys", id=self._find(selector), text=keys)

    def click(self, selector):
        self._call("ElementClick", id=self._find(selector))

    def evaluate(self, function, *arguments):
        return self._call(
            "ExecuteScript", script=f"return ({function})(...arguments)", args=arguments
        )

    def await_text(self, selector, start):
        read = "selector => document.querySelector(selector)?.textContent ?? ''"
        await_value(lambda: self.evaluate(read, selector).startswith(start))
