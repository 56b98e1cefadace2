// The page. Every text comes from report.json as a string, which Typst never reads as markup.
#import "blocks.typ": accent, digits, draw, report, small, soft

#set document(title: report.title)
#set text(font: ("IBM Plex Sans Arabic", "Libertinus Serif"), size: 9.5pt, lang: report.lang, fill: rgb("#1c2833"))
#set par(leading: if report.lang == "fa" { 0.78em } else { 0.62em })
#set page(
  paper: "a4",
  margin: (x: 16mm, top: 15mm, bottom: 18mm),
  numbering: digits,
  footer: context if here().page() > 1 { text(7.5pt, fill: soft, grid(
    columns: (1fr, auto),
    report.title,
    counter(page).display(digits),
  )) },
)
#show heading.where(level: 1): it => block(
  width: 100%, above: 20pt, below: 10pt, inset: (bottom: 6pt), stroke: (bottom: 1.2pt + accent), sticky: true,
  text(13pt, weight: 600, fill: accent, it.body),
)
#show heading.where(level: 2): it => block(above: 16pt, below: 9pt, sticky: true, text(11pt, weight: 600, it.body))
#show heading.where(supplement: [profile]): it => block(below: 10pt, text(17pt, weight: 600, fill: accent, it.body))

#block(width: 100%, below: 14pt, stroke: (top: 5pt + accent), inset: (top: 16pt), {
  block(below: 13pt, text(28pt, weight: 600, fill: accent, report.title))
  text(11pt, fill: soft, report.subtitle)
})

#for (place, section) in report.sections.enumerate() {
  if place > 0 {
    if section.name == "profiles" { pagebreak(weak: true) }
    heading(section.title)
  }
  if section.name == "profiles" { outline(title: none, indent: 0pt, target: heading.where(supplement: [profile])) }
  for part in section.blocks { draw(part) }
  if section.name == "profiles" or place == 0 and section.blocks.any(part => part.kind == "lead") { pagebreak(weak: true) }
  if place == 0 and report.full {
    outline(title: report.words.contents, depth: 1)
    pagebreak(weak: true)
  }
}
#small(report.words.footer + " " + report.words.credits)
