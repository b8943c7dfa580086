//! The page that `--html` writes.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::command::{Folder, Ran, fixture_text, meshproof, own_file};

/// A suite's report, for a loop among nodes whose names are markup and a formula.
fn report(folder: &Path) -> PathBuf {
    let suite = "[[check]]\nname = '</script><!--<script>'\nprotocol = 'aodv'\ntopology = '<script>-<b>,<b>-=1+1'\n\
        flows = ['<script>:=1+1', '<b>:=1+1']\nreboots = 1\nset = { expanding_ring = false, reboot_wait = false }\n\
        expect = { loop-free = 'holds', forward-once = 'holds' }";
    let (suite_path, page) = (folder.join("suite.toml"), folder.join("report.html"));
    fs::write(&suite_path, suite).unwrap();
    let ran = meshproof(&format!("verify '{}' --html '{}'", suite_path.display(), page.display()));
    assert_eq!(ran.status, 1, "{ran:?}");
    page
}

#[test]
fn names_add_no_markup_to_the_page() {
    let page = fs::read_to_string(report(tempfile::tempdir().unwrap().path())).unwrap();
    assert_eq!((page.matches("<script").count(), page.matches("</script").count()), (2, 2));
    assert!(page.contains(r"\u003cscript>") && !page.contains("<!--"));
}

#[test]
#[ignore = "needs chromium, and python3 with playwright"]
fn a_browser_steps_through_the_trace_with_no_error_and_no_request() {
    let folder = tempfile::tempdir().unwrap();
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/browser/report.py");
    let ran = Ran::of(Command::new("python3").arg(script).arg(report(folder.path())));
    assert_eq!(ran.status, 0, "{ran:?}");
}

/// Pages with plots, whose labels are markup.
fn plotted() -> Folder {
    let (folder, name) = (Folder::new(), "</script><script>");
    folder.write("sweep.toml", fixture_text("sweep-1.toml").replace("one flood", name));
    folder.write("claims.toml", fixture_text("claims-1.toml").replace("Eq. 10", name));
    for command in ["sweep", "claims"] {
        assert_eq!(
            folder.run(&format!("{command} {command}.toml --html {command}.html")).status,
            0
        );
    }
    folder
}

#[test]
fn labels_add_no_markup_to_a_plot_or_its_page() {
    for page in ["sweep.html", "claims.html"].map(|name| plotted().read(name)) {
        assert_eq!((page.matches("<script").count(), page.matches("</script").count()), (2, 2));
        assert!(page.contains("&lt;/script&gt;&lt;script&gt;"));
    }
}

#[test]
#[ignore = "needs chromium, and python3 with playwright"]
fn a_browser_shows_the_plots_with_no_error_and_no_request() {
    let folder = plotted();
    let mut python = folder.command("python3");
    let ran =
        Ran::of(python.arg(own_file("tests/browser/plots.py")).args(["sweep.html", "claims.html"]));
    assert_eq!(ran.status, 0, "{ran:?}");
}
