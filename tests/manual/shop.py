"""A made-up plant shop for the manual's pictures: its pages, and what its visitors ask."""

NAME = "Fern & Moss"
PAGES = {
    "delivery": (
        "Delivery",
        "Delivery costs €4.90, and is free for orders over €50. "
        "Parcels leave the nursery on weekdays and arrive in two to three days.",
    ),
    "returns": (
        "Returns",
        "You can return a plant within 30 days for a full refund. "
        "If it arrives damaged, send us a photo and we will replace it.",
    ),
    "watering": (
        "Watering",
        "Water a fern about twice a week, so that the soil stays damp but never wet. "
        "Brown tips mean that the air is too dry.",
    ),
    "pets": (
        "Pets",
        "Our Boston, maidenhair and bird's nest ferns are all safe for cats and dogs.",
    ),
    "visit": (
        "Opening hours",
        "The nursery is open from Tuesday to Saturday, 10:00 to 17:00.",
    ),
}
PLANTS = [
    ("Boston fern", "€18", "#2f7d4f", "#e6efe2"),
    ("Maidenhair fern", "€14", "#5a9e4b", "#f3ebdd"),
    ("Bird's nest fern", "€22", "#1f6659", "#e1ecec"),
]
ANSWERED = [
    "How much does delivery cost?",
    "Can I return a plant?",
    "How often should I water a fern?",
    "Are your ferns safe for cats?",
    "What are your opening hours?",
]
MISSED = [
    "Do you sell gift vouchers?",
    "Can I pay by invoice?",
    "Can I buy a gift voucher?",
    "Do you sell gift vouchers?",
    "Can I pay by invoice?",
    "Do you have gift vouchers?",
]
LOGO = """<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 40 40" width="40" height="40">
    <circle cx="20" cy="20" r="20" fill="#e6efe2"/>
    <path d="M11 29C10 16 18 10 30 10c0 12-6 20-19 19z" fill="#1b6e3c"/>
    <path d="M11 29l12-12" stroke="#e6efe2" stroke-width="1.5"/></svg>"""
STYLE = """
    body { margin: 0; font: 16px/1.5 system-ui, sans-serif; color: #1d2b22; background: #fbfaf6 }
    header { display: flex; align-items: center; gap: 12px; padding: 18px 48px; background: #fff }
    header b { font: 24px Georgia, serif; margin-right: 20px }
    nav a { color: inherit; text-decoration: none; margin-right: 14px }
    main { max-width: 620px; padding: 24px 48px }
    h1 { font: 46px/1.15 Georgia, serif; margin: 28px 0 12px }
    .plants { display: flex; gap: 18px; margin-top: 36px }
    figure { flex: 1; margin: 0 } figure svg { border-radius: 12px }
    figcaption { display: flex; justify-content: space-between }
"""


def fern(leaf, ground):
    frond = "".join(
        f'<ellipse cy="{-14 - 6 * step}" rx="{10 - step * 0.8:.1f}" ry="2.2"/>'
        for step in range(11)
    )
    fronds = "".join(
        f'<g transform="rotate({angle})"><path d="M-.5 0v-76h1V0z"/>{frond}</g>'
        for angle in (-44, -22, 0, 22, 44)
    )
    return f"""<svg viewBox="-65 -100 130 155" style="background: {ground}" fill="{leaf}">
        {fronds}<path d="M-22-4h44l-6 42h-32z" fill="#c47a54"/></svg>"""


def publish(site, tag=""):
    links = " ".join(f'<a href="/{path}">{title}</a>' for path, (title, _) in PAGES.items())
    plants = "".join(
        f"<figure>{fern(*colours)}<figcaption>{name} <b>{price}</b></figcaption></figure>"
        for name, price, *colours in PLANTS
    )
    home = "Ferns for every shady corner", "Grown in our own nursery, and packed by hand."
    for path, (title, text) in {"": home, **PAGES}.items():
        html = f"""<!doctype html><html lang="en"><meta charset="utf-8">
            <title>{title} | {NAME}</title><meta property="og:site_name" content="{NAME}">
            <meta name="theme-color" content="#1b6e3c"><link rel="icon" href="/logo.svg">
            <style>{STYLE}</style>
            <body><header>{LOGO}<b>{NAME}</b><nav>{links}</nav></header>
            <main><h1>{title}</h1><p>{text}</p>
            <div class="plants">{"" if path else plants}</div></main>{tag}</html>"""
        site.file(path, html, "text/html")
    site.file("logo.svg", LOGO, "image/svg+xml")
