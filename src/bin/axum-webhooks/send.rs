use crate::{
    Outcome,
    args::Send,
    draft::whole,
    input,
    terminal::{block, paint, say},
};

pub fn run(args: &Send) -> Outcome {
    let mut url = args.target.signed_url()?;
    let credentials = args.account.load()?;
    let mut draft = args.message.load()?;
    if let Some(path) = &args.capture {
        let captured = input::capture(path, args.entry)?.request;
        // For some providers, the query is the event.
        if let Some(query) = captured.uri().query().filter(|_| !url.contains('?')) {
            url = format!("{url}?{query}");
        }
        draft.fill_from(captured);
    }
    let signer = draft.signer(credentials.signer()?, &url);
    let request = match &draft.body {
        Some(body) if args.capture.is_some() => signer.sign(signer.stamp(body))?,
        Some(body) => signer.sign(body)?,
        None => {
            args.choice.note_surprises(&credentials.provider, &signer);
            args.choice.sample(&signer)?.sign()?
        }
    };
    let Some(reply) = args.target.send(whole(request)?)? else {
        say(paint(false, "the receiver hung up without a reply"));
        return Ok(false);
    };
    let is_accepted = reply.status().is_success();
    say(paint(is_accepted, &reply.status().to_string()));
    if !reply.body().is_empty() {
        say(block(reply.body()));
    }
    Ok(is_accepted)
}
