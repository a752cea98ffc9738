"""The lookup page in a real browser: Chromium and its driver, as found on the PATH."""

import os
import shutil
from urllib.parse import urlencode

from selenium import webdriver
from selenium.webdriver.common.by import By
from selenium.webdriver.support.wait import WebDriverWait

_PATIENCE = 300  # seconds for any one step. Only a failure should ever wait so long
_AT_ONCE = 100  # queries in one step
_FLAGS = (
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-dev-shm-usage",
    "--disable-ipc-flooding-protection",  # or it ignores all but 200 new addresses in ten seconds
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",  # there is no network
)
# Change the address as a link does, wait for the page, and read what it shows.
_VISIT = """
const [queries, done] = arguments;
const text = (selector, within = document) =>
  [...within.querySelectorAll(selector)].map((element) => element.textContent);
const rows = (selector) =>
  [...document.querySelectorAll(selector)].map((row) => text("th, td, dt, dd", row));
const answer = document.getElementById("answer");
document.getElementById("atlas").hidden = true;  // drawing the map would take most of the time
const settled = () => new Promise((resolve) => {
  const watcher = new MutationObserver(() => {
    if (answer.getAttribute("aria-busy") === "false") resolve(watcher.disconnect());
  });
  watcher.observe(answer, { attributeFilter: ["aria-busy"] });
});
(async () => {
  const seen = [];
  for (const query of queries) {
    const shown = settled();
    history.replaceState(null, "", `#${query}`);
    if (location.hash !== `#${query}`) break;
    dispatchEvent(new Event("hashchange"));
    await shown;
    seen.push(answer.hidden ? { problem: text("#problem")[0] } : {
      site: rows("#choices > div"),
      cards: rows("#cards > div"),
      design: rows("#design tr"),
      steps: rows("#steps tr"),
      legend: rows("#steps dl > div"),
      lines: text("#plot .key li"),
      notes: text(".notes li"),
    });
  }
  done(seen);
})();
"""


def start_chromium():
    browser, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (browser and driver):
        raise RuntimeError("Install Chromium and its driver: apt install chromium chromium-driver")
    options = webdriver.ChromeOptions()
    options.binary_location = browser
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0  # it has no sandbox for root
    for flag in (*_FLAGS, *["--no-sandbox"] * is_root):
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    chromium = webdriver.Chrome(options, webdriver.ChromeService(driver))
    chromium.set_script_timeout(_PATIENCE)
    return chromium


class Reader:
    """Someone who uses the page."""

    def __init__(self, chromium):
        self.chromium = chromium

    def use_screen(self, width=1360, height=900, *, phone=False):
        metrics = {"width": width, "height": height, "deviceScaleFactor": 1 + phone}
        self.command("Emulation.setDeviceMetricsOverride", **metrics, mobile=phone)

    def command(self, name, **parameters):
        return self.chromium.execute_cdp_cmd(name, parameters)

    def open(self, page, **query):
        """Open a folder on the disk, or an address, and wait until all of it has loaded."""
        address = page if isinstance(page, str) else (page / "index.html").as_uri()
        self.chromium.get("about:blank")
        self.chromium.get(f"{address}#{urlencode(query)}" if query else address)
        self.settle()

    def settle(self):
        self.until(lambda: self["#answer"].get_attribute("aria-busy") == "false")

    def __getitem__(self, selector):
        return self.chromium.find_element(By.CSS_SELECTOR, selector)

    def all(self, selector):
        return self.chromium.find_elements(By.CSS_SELECTOR, selector)

    def run(self, script, *arguments):
        return self.chromium.execute_script(script, *arguments)

    def until(self, condition):
        return WebDriverWait(self.chromium, _PATIENCE, poll_frequency=0.03).until(
            lambda _: condition()
        )

    def sees(self, selector, text):
        self.until(lambda: text in self[selector].text)
        self.settle()

    def visit(self, queries):
        """Return the text of the answer to each query."""
        addresses = [urlencode(query) for query in queries]
        seen = []
        while some := addresses[len(seen) : len(seen) + _AT_ONCE]:
            answers = self.chromium.execute_async_script(_VISIT, some)
            assert len(answers) == len(some), f"The browser ignored #{some[len(answers)]}"
            seen += answers
        return seen

    def download(self, button, folder):
        """Press a button that saves a file into an empty folder, and return the file."""
        self.command("Browser.setDownloadBehavior", behavior="allow", downloadPath=str(folder))
        self[button].click()
        return self.until(lambda: [file for file in folder.glob("*.csv") if file.stat().st_size])[0]

    def errors(self):
        log = self.chromium.get_log("browser")
        return [entry["message"] for entry in log if entry["level"] == "SEVERE"]
