// The page. Every text comes from report.json as a string, which Typst never reads as markup.
#import "blocks.typ": accent, digits, draw, report, soft

#set document(title: report.title)
#set text(font: ("IBM Plex Sans Arabic", "Libertinus Serif"), size: 9.5pt, lang: report.lang, fill: rgb("#1c2833"))
#set par(leading: if report.lang == "fa" { 0.85em } else { 0.68em })
#set page(
  paper: "a4",
  margin: (x: 19mm, top: 18mm, bottom: 20mm),
  numbering: digits,
  footer: context text(7.5pt, fill: soft, grid(
    columns: (1fr, auto),
    report.title,
    counter(page).display(digits),
  )),
)
#set heading(numbering: (..levels) => if levels.pos().len() == 1 { digits(levels.pos().first()) })
#show heading.where(level: 1): it => block(
  width: 100%, above: 24pt, below: 11pt, inset: (bottom: 7pt), stroke: (bottom: 1.2pt + accent), sticky: true,
  text(14pt, weight: 600, fill: accent, {
    if it.numbering != none { counter(heading).display(it.numbering) + h(9pt) }
    it.body
  }),
)
#show heading.where(level: 2): it => block(above: 16pt, below: 9pt, sticky: true, text(11pt, weight: 600, it.body))

#block(width: 100%, stroke: (top: 5pt + accent), inset: (top: 18pt), {
  block(below: 13pt, text(23pt, weight: 600, fill: accent, report.title))
  text(fill: soft, report.subtitle)
})

#for (place, section) in report.sections.enumerate() {
  heading(section.title)
  for part in section.blocks { draw(part) }
  if place == 0 {
    pagebreak()
    outline(title: report.words.contents, depth: 1)
    set text(7.4pt)
    set par(leading: 0.55em)
    v(10pt)
    grid(
      columns: (1fr, 1fr), gutter: 18pt,
      ..(image, table).map(kind => outline(title: none, target: figure.where(kind: kind))),
    )
    pagebreak()
  }
}
#v(14pt)
#text(7.5pt, fill: soft, report.words.footer)
