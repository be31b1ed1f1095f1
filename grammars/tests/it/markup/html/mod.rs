mod conformance;
mod flows;
mod generate;
mod messages;
mod oracle;
mod random;
mod recovery;
