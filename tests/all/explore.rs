//! `explore`, as stateright's page talks to it.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::process::{Child, Stdio};
use std::thread;
use std::time::Duration;

use serde_json::Value;

use crate::command::{Folder, PROGRAM, meshproof, words};

struct Server(Child, String);

impl Server {
    fn start(line: &str, folder: &Folder) -> Self {
        let mut command = folder.command(PROGRAM);
        let mut child = command.args(words(line)).stdout(Stdio::piped()).spawn().unwrap();
        let first = BufReader::new(child.stdout.take().unwrap()).lines().next().unwrap().unwrap();
        let url =
            serde_json::from_str::<Value>(&first).unwrap()["url"].as_str().unwrap().to_owned();
        Self(child, url.replace("http://", ""))
    }

    fn get(&self, path: &str) -> Value {
        let connect = |_| {
            thread::sleep(Duration::from_millis(20));
            TcpStream::connect(&self.1).ok()
        };
        let (mut stream, mut answer) = ((0..500).find_map(connect).unwrap(), String::new());
        write!(stream, "GET {path} HTTP/1.0\r\n\r\n").unwrap();
        stream.read_to_string(&mut answer).unwrap();
        serde_json::from_str(answer.split_once("\r\n\r\n").unwrap().1).unwrap()
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.0.kill().and_then(|()| self.0.wait()).unwrap();
    }
}

#[test]
fn steps_and_states_are_served_on_loopback_in_the_protocols_words() {
    let folder = Folder::new();
    let server =
        Server::start("explore aodv --topology a-b,b-c --flow a:c --port 0 --json", &folder);
    assert!(server.1.starts_with("127.0.0.1:"));
    assert_eq!(server.get("/.status")["properties"][0][1], "loop-free");
    let step = &server.get("/.states/0")[0];
    assert_eq!(step["action"], "a gets a packet for c");
    assert!(step["state"].as_str().unwrap().contains("will send RREQ a:c"), "{step}");
}

#[test]
fn a_port_that_is_taken_and_many_topologies_are_refused() {
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = taken.local_addr().unwrap().port();
    meshproof(&format!("explore aodv --topology line:2 --port {port}")).assert_refused("in use");
    meshproof("explore aodv --topology all:3").assert_refused("one topology");
}
