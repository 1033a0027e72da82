//! Stripe's Checkout sessions.

use serde_json::Value;

use super::{Contact, Expandable, Metadata};

open_enum! {
    /// What a Checkout session is for.
    CheckoutMode {
        Payment = "payment",
        Subscription = "subscription",
        Setup = "setup",
    }
}

open_enum! {
    /// A Checkout session's status. A complete session may still be unpaid.
    CheckoutStatus {
        Open = "open",
        Complete = "complete",
        Expired = "expired",
    }
}

open_enum! {
    /// Whether a Checkout session has been paid.
    CheckoutPaymentStatus {
        Paid = "paid",
        Unpaid = "unpaid",
        NoPaymentRequired = "no_payment_required",
    }
}

objects! {
    /// The object of the `checkout.session.*` events. Webhooks do not include its line items.
    pub struct CheckoutSession {
        pub id: String,
        #[equals = "checkout.session"]
        object: Option<String>,
        pub mode: Option<CheckoutMode>,
        pub status: Option<CheckoutStatus>,
        /// Check this before you fulfil an order. A delayed payment, such as a bank debit, is
        /// `unpaid` until `checkout.session.async_payment_succeeded`.
        pub payment_status: Option<CheckoutPaymentStatus>,
        /// Your own reference.
        pub client_reference_id: Option<String>,
        pub customer: Option<Expandable>,
        /// The id of the account, if an account represents the customer.
        pub customer_account: Option<String>,
        /// The address that you filled in beforehand. [`email`](Self::email) returns the final one.
        pub customer_email: Option<String>,
        pub customer_details: Option<Contact>,
        pub currency: Option<String>,
        pub amount_subtotal: Option<i64>,
        pub amount_total: Option<i64>,
        pub total_details: Option<TotalDetails>,
        pub payment_intent: Option<Expandable>,
        pub setup_intent: Option<Expandable>,
        pub subscription: Option<Expandable>,
        pub invoice: Option<Expandable>,
        pub payment_link: Option<Expandable>,
        pub custom_fields: Vec<Value>,
        pub metadata: Metadata,
        pub created: Option<i64>,
        pub expires_at: Option<i64>,
        pub livemode: bool,
        invoice_creation: Option<InvoiceCreation>,
        collected_information: Option<CollectedInformation>,
        shipping_details: Option<Contact>,
        shipping: Option<Contact>,
    }

    /// The discounts, shipping and tax in a Checkout session's total.
    pub struct TotalDetails {
        pub amount_discount: Option<i64>,
        pub amount_shipping: Option<i64>,
        pub amount_tax: Option<i64>,
    }

    /// Whether a one-time payment gets an invoice.
    struct InvoiceCreation {
        enabled: bool,
    }

    /// Holds a session's shipping details since API version 2025-03-31.
    struct CollectedInformation {
        shipping_details: Option<Contact>,
    }
}

impl CheckoutSession {
    /// Returns the customer's email address, from `customer_details` or else from `customer_email`.
    pub fn email(&self) -> Option<&str> {
        let entered = self.customer_details.as_ref().and_then(|details| details.email.as_deref());
        entered.or(self.customer_email.as_deref())
    }

    /// Returns whether the payment has or will get an invoice, as a subscription's always does.
    /// `invoice.paid` then reports the same money, so book only one of the two.
    pub fn has_invoice(&self) -> bool {
        self.invoice.is_some()
            || self.mode == Some(CheckoutMode::Subscription)
            || self.invoice_creation.as_ref().is_some_and(|creation| creation.enabled)
    }

    /// Returns the recipient's name and address, in every API version.
    ///
    /// Version 2022-08-01 renamed `shipping` to `shipping_details`, and 2025-03-31 moved that into
    /// `collected_information`.
    pub fn shipping_details(&self) -> Option<&Contact> {
        let collected = self.collected_information.as_ref();
        let newest = collected.and_then(|collected| collected.shipping_details.as_ref());
        newest.or(self.shipping_details.as_ref()).or(self.shipping.as_ref())
    }
}
