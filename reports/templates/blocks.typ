// How each kind of block is set.
#let report = json("report.json")
#let accent = rgb("#0a4670")
#let soft = rgb("#4a5661")
#let rule = rgb("#d5dbe0")
#let digits(number, ..total) = numbering(if report.lang == "fa" { "۱" } else { "1" }, number)
#let small(words) = if words != "" { block(above: 5pt, text(6.8pt, fill: soft, words)) }
#let svg(source, ..size) = image(bytes(source), format: "svg", ..size)

#let captioned(kind, word, title, body, breakable: false) = {
  show figure: set block(breakable: breakable, above: 13pt, below: 13pt)
  show figure: set align(start)
  set figure.caption(position: top)
  show figure.caption: it => block(sticky: true, below: 0pt, width: 100%, align(start, text(8.6pt, weight: 600, {
    text(fill: accent, [#it.supplement #context it.counter.display(it.numbering)]) + h(6pt) + it.body
  })))
  figure(block(width: 100%, breakable: breakable, align(start, body)), kind: kind, supplement: word, numbering: digits, caption: title)
}

// A unit of a drawing is a quarter of a millimetre, or less where there is no room.
#let chart(part) = captioned(image, report.words.figure, part.title, breakable: part.drawings.len() > 35 or part.across < 3 and part.drawings.len() > 1, {
  let entries = part.legend.map(entry => box(box(svg(entry.swatch, height: 6.5pt), baseline: 0.8pt) + h(2.5pt) + entry.label))
  if entries.len() > 0 { block(below: 5pt, sticky: true, text(7.3pt, entries.join(h(7pt, weak: true) + " "))) }
  let drawn(drawing) = layout(room => svg(drawing.svg, width: calc.min(room.width, drawing.width * 0.255mm), alt: part.title))
  block(above: 5pt, grid(columns: (1fr,) * part.across, column-gutter: 3pt, ..part.drawings.map(drawn)))
  small(part.note)
})

#let after-number(part, place) = place > 0 and part.columns.at(place - 1).numeric and not part.columns.at(place).numeric

// No column is narrower than its longest cell or heading word. Where that is too wide, long texts wrap.
#let column-widths(part, room) = {
  let widest(texts) = calc.max(0pt, ..texts.map(it => measure(it).width))
  let needs = part.columns.enumerate().map(((place, column)) => {
    let longest = part.rows.map(row => row.at(place)).dedup().sorted(key: it => -it.clusters().len())
    if after-number(part, place) { 17pt } else { 9pt } + widest(longest.slice(0, calc.min(4, longest.len())) + column.label.split(" ").map(text.with(weight: 600)))
  })
  let fits = needs.sum() <= room
  if fits { return needs.map(need => need + (room - needs.sum()) / needs.len()) }
  needs.map(need => if need > calc.min(38mm, room / 3) { need / 1pt * 1fr } else { need })
}

#let data-table(part) = {
  let wordy = part.rows.flatten().any(cell => cell.clusters().len() > 32)
  // A range of ages must not break at its dash.
  let heading-of(column) = text(weight: 600, column.label.replace("–", "–\u{2060}"))
  captioned(table, report.words.table, part.title, breakable: part.rows.len() > 34 or wordy and part.rows.len() > 20, {
    set text(7.6pt, number-width: "tabular")
    // The Persian zero is a narrow dot, and a run of them is hard to count.
    show regex("^[\u{2066}+−]*[۰-۹/]+\u{2069}?$"): set text(8.2pt, tracking: 0.5pt)
    set par(leading: 0.55em)
    layout(room => table(
      columns: column-widths(part, room.width),
      stroke: (_, y) => if y == 0 { (top: 0.7pt, bottom: 0.4pt) },
      inset: (x, _) => (x: 4pt, y: 3.1pt) + if after-number(part, x) { (left: 12pt) },
      align: (x, y) => (if part.columns.at(x).numeric { right } else { start }) + (if y == 0 { bottom } else { top }),
      fill: (_, y) => if y > 0 and calc.even(y) { rgb("#f3f6f9") },
      table.header(repeat: true, ..part.columns.map(heading-of)),
      ..part.rows.flatten(),
      table.hline(stroke: 0.7pt),
    ))
    small(part.note)
  })
}

#let key-figures(part) = grid(
  columns: (1fr,) * part.figures.len(), gutter: 6pt, fill: rgb("#f1f6fa"), inset: 9pt,
  ..part.figures.map(((label, subject, value, remark)) => stack(
    spacing: 8pt,
    text(8pt, weight: 600, label), text(8pt, subject), text(22pt, weight: 600, fill: accent, value), text(7.2pt, fill: soft, remark),
  )),
)

#let points(part, colour, lead: 30mm, ..look) = grid(
  columns: (lead, 1fr), ..look,
  ..part.points.map(((lead, words)) => (pad(x: 0pt, box(width: 92%, text(weight: 600, fill: colour, lead))), words))
    .flatten().map(cell => grid.cell(breakable: false, cell)),
)

// Beside the map, each finding stands under its figure. Across a page, it follows it.
#let headlines(part, narrow) = {
  let lead(it) = text(if narrow { 17pt } else { 14pt }, weight: 600, fill: accent, it)
  let rows = part.points.map(((figure, words)) => if narrow { stack(spacing: 6.5pt, lead(figure), words) } else { (lead(figure), words) })
  text(if narrow { 9pt } else { 9pt }, grid(
    columns: if narrow { 1fr } else { (18mm, 1fr) }, align: horizon,
    inset: (_, y) => (top: if y == 0 and narrow { 0pt } else if narrow { 7pt } else { 5pt }, bottom: if narrow { 7pt } else { 5pt }),
    stroke: (_, y) => if y > 0 { (top: 0.4pt + rule) },
    ..rows.flatten(),
  ))
}

#let draw(part, narrow: false) = {
  let kind = part.kind
  if kind == "chart" { chart(part) }
  else if kind in ("pair", "lead") {
    let columns = if kind == "lead" { (107mm, 1fr) } else { (1fr, 1fr) }
    block(breakable: false, above: 13pt, below: 13pt, grid(columns: columns, gutter: 6mm, ..part.blocks.map(it => draw(it, narrow: true))))
  }
  else if kind == "stack" { for it in part.blocks { draw(it, narrow: true) } }
  else if kind == "headlines" and part.leads {
    let (figure, words) = part.points.first()
    block(fill: rgb("#f1f6fa"), inset: 9pt, below: 10pt, grid(
      columns: (auto, 1fr), gutter: 12pt, align: horizon, text(24pt, weight: 600, fill: accent, figure), text(9.8pt, words),
    ))
  }
  else if kind == "headlines" { headlines(part, narrow) }
  else if kind == "small" { small(part.text) }
  else if kind == "profile" { pagebreak(weak: true); heading(level: 2, supplement: [profile], part.text) }
  else if kind == "table" { data-table(part) }
  else if kind == "key_figures" { key-figures(part) }
  else if kind == "points" { text(9pt, points(part, accent, inset: (y: 6pt), stroke: (bottom: 0.4pt + rule))) }
  else if kind == "facts" { block(text(8pt, points(part, soft, lead: if narrow { 16mm } else { 30mm }, inset: (y: 3pt)))) }
  else if kind == "heading" { heading(level: 2, part.text) }
  else if kind in ("code", "recipe") {
    show raw: set text(font: ("DejaVu Sans Mono", "IBM Plex Sans Arabic"), size: 6.6pt)
    set par(leading: 0.5em)
    // A recipe is set in two columns, parted between two of its tables.
    let pieces = part.text.split("\n\n")
    let halves = if kind == "recipe" { pieces.chunks(calc.ceil(pieces.len() / 2)) } else { (pieces,) }
    set text(dir: ltr, lang: "en")
    block(width: 100%, above: 7pt, fill: rgb("#f6f7f8"), inset: 6pt, grid(
      columns: (1fr,) * halves.len(), gutter: 12pt, align: left,
      ..halves.map(half => raw(half.join("\n\n"), block: true)),
    ))
  }
  else if kind == "warning" {
    let edge = if report.lang == "fa" { (right: 3pt + rgb("#e69f00")) } else { (left: 3pt + rgb("#e69f00")) }
    block(width: 100%, breakable: false, fill: rgb("#fdf6e6"), stroke: edge, inset: 7pt, text(8.3pt, part.text))
  }
  else if kind == "note" { par(text(8.5pt, fill: soft, part.text)) }
  else { block(sticky: true, par(part.text)) }
}
