from tests.support.waiting import eventually

FAQ = """# Shop FAQ
## How much is delivery?
Delivery costs €4.90, and is free from €50.
## When will my order be delivered?
Within three working days.
## Can I return an item?
Yes, within 14 days. We refund to your card.
## Which payment methods do you accept?
Visa, Mastercard and PayPal.
## Do you ship abroad?
We ship to Germany and Austria for €9.
"""
URL = "https://shop.example/faq"


async def shop(server, text=FAQ, name="faq.md"):
    """A collection, once it can be searched in the best way that the server has."""
    made = (await server.api("POST", "collections", {"name": "Shop"}))["id"]
    await server.api(
        "POST", f"collections/{made}/documents", {"name": name, "text": text, "url": URL}
    )

    async def embedded():
        return not (await server.api("GET", f"collections/{made}"))["pending"]

    await eventually(embedded, 600)
    return made


async def best(server, collection, term):
    rows = await server.api("POST", f"collections/{collection}/query", {"term": term})
    return rows[0]["title"].rpartition(" › ")[2] if rows else None
