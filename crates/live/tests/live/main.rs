//! The controller and the replay, through their public items. They form one program because links are slow.

mod behaviour;
mod chargers;
mod files;
mod fuses;
mod logs;
mod ocpp;
mod replay;
mod sites;
mod support;
mod yard;
