"""Model-written and model-labelled. The questions on a line have one answer."""

# The thresholds were chosen on these.
SHOP = """
Do you sell gift cards? | can i buy a voucher as a present | gift certificate? | Verkaufen Sie Geschenkgutscheine?
Do you ship to Canada? | can you deliver to canada | is shipping to Canada possible
How much is shipping? | what does delivery cost | delivery fee?
How long does delivery take? | when will my order arrive | how many days for shipping
How do I cancel my order? | I want to cancel an order I just placed | cancel order pls
How do I return an item? | I want to send something back | what's your return policy
I forgot my password | how to reset password | cant log in, lost my pasword
Can I pay with PayPal? | do you accept paypal | ¿Puedo pagar con PayPal?
What are your opening hours? | when are you open | what time do you close today
Is there a student discount? | do students get money off
How do I delete my account? | please close my account
Are you hiring?
Do you sell lawn mowers?
Can I change my delivery address?
Is the blue pot frost proof?
"""
# These were not looked at for that.
HOTEL = """
Are dogs allowed? | can I bring my dog | is the hotel pet friendly | Sind Hunde erlaubt?
Is there parking? | where can i park my car | do you have a car park
What time is check-in? | when can I check in | earliest check in time?
What time is check-out? | when do we have to leave the room
Is breakfast included? | does the price include breakfast | Le petit-déjeuner est-il inclus ?
Do you have a pool? | is there a swimming pool
What's the wifi password? | how do i connect to the wifi
Is there an airport shuttle? | how do I get from the airport to you | airport transfer
Can I cancel my booking for free? | cancellation policy | what if I need to cancel my reservation
Do you have wheelchair access? | are rooms accessible for disabled guests
Can I get an invoice? | I need a receipt for my stay
Is there a gym?
Do you have vegan food?
Can I store my luggage?
Can I charge my electric car?
"""


def subjects(text):
    """Each question, with the number of its line."""
    lines = text.strip().splitlines()
    return {question: at for at, line in enumerate(lines) for question in line.split(" | ")}
