//! Pages as Markdown files: an index, and a folder beside it for the other pages and the plots.

use super::html::Section;
use super::text::printable;

/// The first page is the index, and its name is not used.
pub struct Page {
    pub name: String,
    pub parts: Vec<Part>,
}

#[derive(Default)]
pub struct Part {
    /// How deep its heading is, where the page's title is 0.
    pub depth: usize,
    pub section: Section,
    /// Where each row's first cell leads: a page, which is empty for this one, and an anchor.
    pub links: Vec<(String, String)>,
    /// The name of its plot's file, without `.svg`.
    pub image: String,
}

/// The index, and the name and text of each file that belongs in `folder`.
pub fn files(pages: &[Page], folder: &str) -> (String, Vec<(String, String)>) {
    let plot = |it: &Part| Some((format!("{}.svg", it.image), it.section.plot.clone()?));
    let plots = pages.iter().flat_map(|page| &page.parts).filter_map(plot);
    let others = pages[1..].iter().map(|page| (format!("{}.md", page.name), text(page, "")));
    (text(&pages[0], &(linked(folder) + "/")), others.chain(plots).collect())
}

fn text(page: &Page, folder: &str) -> String {
    let mut blocks = Vec::new();
    for Part { depth, section, links, image } in &page.parts {
        let Section { title, notes, table, plot, verbatim: listings, .. } = section;
        blocks.push(format!("{} {}", "#".repeat(depth + 1), escaped(title)));
        blocks.extend(notes.iter().map(|note| escaped(note)));
        if let Some((heading, rows)) = table.split_first() {
            let line = |(place, row): (usize, &Vec<String>)| {
                let mut cells: Vec<_> = row.iter().map(|cell| escaped(cell)).collect();
                if let Some((page, anchor)) = links.get(place) {
                    let file =
                        if page.is_empty() { String::new() } else { format!("{folder}{page}.md") };
                    cells[0] = format!("[{}]({file}{anchor})", cells[0]);
                }
                format!("\n| {} |", cells.join(" | "))
            };
            let rows: String = rows.iter().enumerate().map(line).collect();
            blocks.push(format!(
                "| {} |\n|{}{rows}",
                heading.join(" | "),
                "---|".repeat(heading.len())
            ));
        }
        blocks.extend(plot.as_ref().map(|_| format!("![{}]({folder}{image}.svg)", escaped(title))));
        blocks.extend(listings.iter().map(|listing| verbatim(listing)));
    }
    blocks.join("\n\n") + "\n"
}

/// Text that Markdown shows as it is, on one line.
fn escaped(text: &str) -> String {
    let mut shown = String::new();
    for character in printable(text).replace('\n', " ").chars() {
        shown.extend("\\`*_[]<>|&#~$".contains(character).then_some('\\'));
        shown.push(character);
    }
    shown
}

/// An indented block, which no text can end early.
fn verbatim(text: &str) -> String {
    let lines: Vec<_> = printable(text).lines().map(|line| format!("    {line}")).collect();
    lines.join("\n")
}

fn linked(name: &str) -> String {
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte);
    let spelt = |it: u8| if is_plain(it) { char::from(it).into() } else { format!("%{it:02X}") };
    name.bytes().map(spelt).collect()
}
