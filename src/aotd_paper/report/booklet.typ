#set document(title: "AOTD: figures and tables", date: none)
#set page(paper: "a4", margin: 1.8cm, numbering: "1")
#set text(size: 10pt)
#show heading: set text(size: 11pt)

#let styles = (b: strong, i: emph, sub: sub, sup: super)
#let alignments = (l: left, c: center, r: right)
#let typeset(pieces) = for (words, names) in pieces {
  names.fold(text(words), (body, name) => styles.at(name)(body))
}

#let tabulated(exhibit) = {
  set text(size: 8pt)
  table(
    columns: exhibit.rows.first().map(entry => entry.at(1)).sum(),
    stroke: none,
    inset: (x: 4pt, y: 2.5pt),
    table.hline(stroke: 0.8pt),
    ..exhibit.rules.map(row => table.hline(y: row, stroke: 0.4pt)),
    ..exhibit.rows.join().map(((pieces, span, alignment)) => table.cell(
      colspan: span, align: alignments.at(alignment), typeset(pieces),
    )),
    table.hline(stroke: 0.8pt),
  )
}

#text(size: 16pt, weight: "bold")[AOTD: figures and tables]

Computed by an independent implementation of the method of Bhan, Mahoney and Na. Numbered exhibits
follow their paper. The verdicts are in `report.html`.

#for exhibit in json(bytes(sys.inputs.exhibits)) {
  block(breakable: false, above: 2em, width: 100%, {
    heading(exhibit.title)
    par(typeset(exhibit.caption))
    align(center, if "image" in exhibit { image(exhibit.image) } else { tabulated(exhibit) })
  })
}
