/* A minimal on-demand route discovery, as an independent oracle for the explorer.
 *
 * Network: each node has one FIFO outbox. A step either starts a flow that has not started,
 * or sends the head of one outbox, which every addressed neighbour handles at once.
 * There are no timers, faults or data packets. Each flow has its own source.
 *
 * Start:   the source raises its sequence number, marks its own request seen and broadcasts it.
 * Request: dropped if one from that origin was seen. Otherwise learn the way back to the origin;
 *          the target replies with its sequence number, any other node rebroadcasts.
 * Reply:   learn the way to the target. Only a node that learnt something passes the reply on.
 * Learn:   take a route if there is none, its number is higher, or equal with fewer hops.
 *
 * N, FLOWS, LINKED(a,b), SOURCE(k) and TARGET(k) come from `spin.py`.
 */
#define REQUEST 1
#define REPLY 2
#define SLOTS (2 * FLOWS)

typedef Packet { unsigned kind : 2; unsigned to : 4; unsigned origin : 4; unsigned target : 4;
                 unsigned seq : 2; unsigned hops : 4 }
typedef Route { byte seq; unsigned hops : 4; unsigned next : 4 } /* hops == 0: no route */
typedef Node { byte seq; byte queued; bit seen[N]; Route route[N]; Packet outbox[SLOTS] }

Node node[N];
bit started[FLOWS];
hidden Packet p;
hidden byte r, j, learnt, at, steps;

#define send(n, k, t, o, d, s, h) \
  j = node[n].queued; node[n].queued++; \
  node[n].outbox[j].kind = k; node[n].outbox[j].to = t; node[n].outbox[j].origin = o; \
  node[n].outbox[j].target = d; node[n].outbox[j].seq = s; node[n].outbox[j].hops = h

#define copy(a, b) \
  a.kind = b.kind; a.to = b.to; a.origin = b.origin; a.target = b.target; a.seq = b.seq; a.hops = b.hops

inline learn(d, via) {
  learnt = node[r].route[d].hops == 0 || p.seq > node[r].route[d].seq ||
           (p.seq == node[r].route[d].seq && p.hops + 1 < node[r].route[d].hops);
  if
  :: learnt ->
     node[r].route[d].seq = p.seq; node[r].route[d].hops = p.hops + 1; node[r].route[d].next = via;
     at = r; steps = 0; /* loop freedom: following next hops ends */
     do
     :: at != d && node[at].route[d].hops != 0 -> at = node[at].route[d].next; steps++; assert(steps < N)
     :: else -> break
     od
  :: else
  fi
}

inline transmit(n) {
  copy(p, node[n].outbox[0]);
  node[n].queued--;
  for (j : 1 .. node[n].queued) { copy(node[n].outbox[j - 1], node[n].outbox[j]) }
  j = node[n].queued;
  node[n].outbox[j].kind = 0; node[n].outbox[j].to = 0; node[n].outbox[j].origin = 0;
  node[n].outbox[j].target = 0; node[n].outbox[j].seq = 0; node[n].outbox[j].hops = 0;
  for (r : 0 .. N - 1) {
    if
    :: LINKED(n, r) && p.kind == REQUEST && !node[r].seen[p.origin] ->
       node[r].seen[p.origin] = 1;
       learn(p.origin, n);
       if
       :: r == p.target -> send(r, REPLY, node[r].route[p.origin].next, p.origin, r, node[r].seq, 0)
       :: else -> send(r, REQUEST, 0, p.origin, p.target, p.seq, p.hops + 1)
       fi
    :: LINKED(n, r) && p.kind == REPLY && r == p.to ->
       learn(p.target, n);
       if
       :: learnt && r != p.origin ->
          send(r, REPLY, node[r].route[p.origin].next, p.origin, p.target, p.seq, p.hops + 1)
       :: else
       fi
    :: else
    fi
  }
  skip
}

inline start(k) {
  started[k] = 1;
  node[SOURCE(k)].seq++;
  node[SOURCE(k)].seen[SOURCE(k)] = 1;
  send(SOURCE(k), REQUEST, 0, SOURCE(k), TARGET(k), node[SOURCE(k)].seq, 0)
}

active proctype network() {
end: do
  STEPS /* one d_step for each start(k) and each transmit(n); under -DROUTES, the final assertion */
  od
}
