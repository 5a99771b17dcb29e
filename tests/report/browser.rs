//! Headless Chromium, driven through its DevTools protocol on a pipe, so that no port is opened.

use std::io::{BufRead, BufReader, Write};
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

use serde_json::{Value, json};
use tempfile::TempDir;

/// Only a browser that hangs waits this long.
const PATIENCE: Duration = Duration::from_secs(180);

const FLAGS: [&str; 9] = [
    "--headless",
    "--remote-debugging-pipe",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--window-size=1200,900",
];

/// One open page.
pub(crate) struct Page {
    browser: Child,
    messages: Receiver<Value>,
    session: Option<Value>,
    calls: u64,
    events: Vec<Value>,
    _profile: TempDir,
}

impl Page {
    /// Opens a report in the `chromium` on the PATH, or in `$CHROMIUM`, and waits until its maps are drawn.
    pub(crate) fn open(report: &Path) -> Self {
        let profile = tempfile::tempdir().unwrap();
        let is_root = profile.path().metadata().unwrap().uid() == 0;
        // Chromium reads commands from descriptor 3 and answers on 4.
        let mut browser = Command::new("sh")
            .args(["-c", r#"exec "${CHROMIUM:-chromium}" "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1"#, "sh"])
            .args(FLAGS)
            .arg(format!("--user-data-dir={}", profile.path().display()))
            .args(is_root.then_some("--no-sandbox"))
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let (answers, (sender, messages)) = (BufReader::new(browser.stdout.take().unwrap()), channel());
        std::thread::spawn(move || {
            answers
                .split(0)
                .map_while(Result::ok)
                .try_for_each(|text| sender.send(serde_json::from_slice(&text).unwrap()))
        });

        let mut page = Self { browser, messages, session: None, calls: 0, events: Vec::new(), _profile: profile };
        let target = page.call("Target.createTarget", json!({ "url": "about:blank" }))["targetId"].take();
        page.session = Some(
            page.call("Target.attachToTarget", json!({ "targetId": target, "flatten": true }))["sessionId"].take(),
        );
        for domain in ["Page", "Runtime", "Log", "Network"] {
            page.call(&format!("{domain}.enable"), json!({}));
        }
        page.call("Page.navigate", json!({ "url": format!("file://{}", report.display()) }));
        while page.events_of("Page.loadEventFired").next().is_none() {
            let event = page.receive();
            page.events.push(event);
        }
        page.settle();
        page
    }

    fn receive(&self) -> Value {
        self.messages.recv_timeout(PATIENCE).expect("Chromium did not start, or stopped answering")
    }

    fn events_of(&self, method: &str) -> impl Iterator<Item = &Value> {
        self.events.iter().filter(move |event| event["method"] == method).map(|event| &event["params"])
    }

    /// Sends one command of the protocol, and gives its result.
    pub(crate) fn call(&mut self, method: &str, parameters: Value) -> Value {
        self.calls += 1;
        let mut command = json!({ "id": self.calls, "method": method, "params": parameters });
        self.session.iter().for_each(|session| command["sessionId"] = session.clone());
        write!(self.browser.stdin.as_ref().unwrap(), "{command}\0").expect("Chromium did not start");
        loop {
            let mut message = self.receive();
            if message["id"] == self.calls {
                assert!(message["error"].is_null(), "{method}: {message}");
                return message["result"].take();
            }
            self.events.push(message);
        }
    }

    /// The value of a JavaScript expression in the page.
    pub(crate) fn ask(&mut self, expression: &str) -> Value {
        let parameters = json!({ "expression": expression, "returnByValue": true, "awaitPromise": true });
        let mut answer = self.call("Runtime.evaluate", parameters);
        assert!(answer["exceptionDetails"].is_null(), "{expression}: {answer}");
        answer["result"]["value"].take()
    }

    /// The text of each element that a CSS selector finds.
    pub(crate) fn texts(&mut self, selector: &str) -> Vec<String> {
        let expression = format!("[...document.querySelectorAll({})].map(found => found.textContent)", json!(selector));
        serde_json::from_value(self.ask(&expression)).unwrap()
    }

    pub(crate) fn click(&mut self, selector: &str) {
        self.ask(&format!("document.querySelector({}).click()", json!(selector)));
        self.settle();
    }

    /// Puts text in an input, as typing would.
    pub(crate) fn fill(&mut self, selector: &str, text: &str) {
        self.ask(&format!("document.querySelector({}).select()", json!(selector)));
        self.call("Input.insertText", json!({ "text": text }));
    }

    /// Waits until no map is waiting to be drawn.
    pub(crate) fn settle(&mut self) {
        self.ask(
            "new Promise(function wait(done) { maps.some(map => map.pending) ? setTimeout(wait, 20, done) : done() })",
        );
    }

    /// Fails if the page has asked for anything but itself, written to the console, thrown, or opened a dialog.
    #[track_caller]
    pub(crate) fn assert_quiet(&self) {
        let noise =
            ["Runtime.consoleAPICalled", "Runtime.exceptionThrown", "Log.entryAdded", "Page.javascriptDialogOpening"];
        let complaints: Vec<_> = noise.iter().flat_map(|method| self.events_of(method)).collect();
        assert!(complaints.is_empty(), "{complaints:#?}");
        let requests: Vec<_> =
            self.events_of("Network.requestWillBeSent").map(|event| &event["request"]["url"]).collect();
        assert!(requests.len() == 1 && requests[0].as_str().unwrap().ends_with("report.html"), "{requests:?}");
    }
}

impl Drop for Page {
    fn drop(&mut self) {
        // Chromium ends itself, and its helpers, when its pipe closes.
        drop(self.browser.stdin.take());
        if std::thread::panicking() {
            let _ = self.browser.kill();
        }
        let _ = self.browser.wait();
    }
}
