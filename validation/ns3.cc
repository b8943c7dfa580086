// One ns-3 run: 802.11b ad hoc at 2 Mb/s (1 Mb/s for control and broadcast), RTS/CTS,
// a 250 m disk for both reception and carrier sense.
// Usage: ns3 aodv|dsr|olsr NODES SECONDS MOVEMENT FLOWS SEED
// FLOWS has one flow a line: source destination start interval bytes.
// It prints the packets sent and delivered, the sum of their delays, and the control messages.
// A second line gives the control messages by their type numbers.
#include <cstring>
#include <fstream>
#include <iostream>
#include <map>
#include <set>

#include "ns3/aodv-module.h"
#include "ns3/core-module.h"
#include "ns3/dsr-module.h"
#include "ns3/internet-module.h"
#include "ns3/mobility-module.h"
#include "ns3/network-module.h"
#include "ns3/olsr-module.h"
#include "ns3/wifi-module.h"

using namespace ns3;

static const uint16_t kDataPort = 9, kAodvPort = 654, kOlsrPort = 698;
static const uint8_t kUdp = 17, kDsr = 48, kDsrControl = 1, kDsrAck = 32;
static std::vector<Time> sentAt;
static std::set<uint32_t> delivered;
static double delaySum = 0;
static std::map<int, uint64_t> controlByType;

static void Send(Ptr<Socket> socket, double interval, uint32_t bytes) {
  std::vector<uint8_t> payload(bytes);
  uint32_t id = sentAt.size();
  memcpy(payload.data(), &id, sizeof id);
  sentAt.push_back(Simulator::Now());
  socket->Send(Create<Packet>(payload.data(), bytes));
  Simulator::Schedule(Seconds(interval), &Send, socket, interval, bytes);
}

static void Receive(Ptr<Socket> socket) {
  while (Ptr<Packet> packet = socket->Recv()) {
    uint32_t id;
    packet->CopyData(reinterpret_cast<uint8_t*>(&id), sizeof id);
    if (delivered.insert(id).second) delaySum += (Simulator::Now() - sentAt.at(id)).GetSeconds();
  }
}

// Counts control messages, once for each hop.
static void CountControl(Ptr<const Packet> sent, Ptr<Ipv4>, uint32_t interface) {
  if (interface == 0) return;
  Ptr<Packet> packet = sent->Copy();
  Ipv4Header ip;
  UdpHeader udp;
  packet->RemoveHeader(ip);
  if (ip.GetFragmentOffset() != 0) return;
  if (ip.GetProtocol() == kUdp) packet->RemoveHeader(udp);
  std::vector<uint8_t> bytes(packet->GetSize());
  packet->CopyData(bytes.data(), bytes.size());
  if (ip.GetProtocol() == kDsr) {
    // The first option follows 8 bytes of header. Acknowledgements are left out, as 802.11's are.
    if (bytes.at(1) == kDsrControl && bytes.at(8) != kDsrAck) ++controlByType[bytes[8]];
  } else if (udp.GetDestinationPort() == kAodvPort) {
    // A HELLO is a broadcast reply, and is counted as type 0.
    bool isHello = bytes.at(0) == 2 && ip.GetDestination().IsSubnetDirectedBroadcast("255.255.0.0");
    ++controlByType[isHello ? 0 : bytes[0]];
  } else if (udp.GetDestinationPort() == kOlsrPort) {
    // RFC 3626 §3.3: a 4-byte packet header, then messages with their size in bytes 2 and 3.
    for (size_t at = 4; at + 4 <= bytes.size(); at += bytes[at + 2] << 8 | bytes[at + 3]) {
      ++controlByType[bytes[at]];
    }
  }
}

// Fills every ARP cache. AODV ties a failed frame to a neighbour only through a permanent or a
// learnt entry, so the generated entries are made permanent.
static void FillArpCaches(const Ipv4InterfaceContainer& addresses) {
  NeighborCacheHelper().PopulateNeighborCache(addresses);
  for (uint32_t i = 0; i < addresses.GetN(); ++i) {
    auto [ipv4, interface] = addresses.Get(i);
    Ptr<ArpCache> cache = ipv4->GetObject<Ipv4L3Protocol>()->GetInterface(interface)->GetArpCache();
    for (uint32_t j = 0; j < addresses.GetN(); ++j) {
      if (ArpCache::Entry* entry = cache->Lookup(addresses.GetAddress(j))) entry->MarkPermanent();
    }
  }
}

int main(int argc, char** argv) {
  if (argc != 7) return std::cerr << "usage: see the head of ns3.cc\n", 2;
  const std::string protocol = argv[1];
  RngSeedManager::SetRun(std::stoi(argv[6]));
  Config::SetDefault("ns3::WifiRemoteStationManager::NonUnicastMode", StringValue("DsssRate1Mbps"));
  Config::SetDefault("ns3::WifiRemoteStationManager::RtsCtsThreshold", UintegerValue(0));

  NodeContainer nodes(std::stoi(argv[2]));
  Ns2MobilityHelper(argv[4]).Install();

  WifiHelper wifi;
  wifi.SetStandard(WIFI_STANDARD_80211b);
  wifi.SetRemoteStationManager("ns3::ConstantRateWifiManager", "DataMode",
                               StringValue("DsssRate2Mbps"), "ControlMode",
                               StringValue("DsssRate1Mbps"));
  YansWifiChannelHelper channel;
  channel.SetPropagationDelay("ns3::ConstantSpeedPropagationDelayModel");
  channel.AddPropagationLoss("ns3::RangePropagationLossModel", "MaxRange", DoubleValue(250));
  YansWifiPhyHelper phy;
  phy.SetChannel(channel.Create());
  WifiMacHelper mac;
  mac.SetType("ns3::AdhocWifiMac");
  NetDeviceContainer devices = wifi.Install(phy, mac, nodes);

  InternetStackHelper internet;
  if (protocol == "aodv") internet.SetRoutingHelper(AodvHelper());
  if (protocol == "olsr") internet.SetRoutingHelper(OlsrHelper());
  internet.SetIpv6StackInstall(false);
  internet.Install(nodes);
  DsrHelper dsr;
  if (protocol == "dsr") DsrMainHelper().Install(dsr, nodes);
  Ipv4InterfaceContainer addresses = Ipv4AddressHelper("10.0.0.0", "255.255.0.0").Assign(devices);
  FillArpCaches(addresses);
  Config::ConnectWithoutContext("/NodeList/*/$ns3::Ipv4L3Protocol/Tx", MakeCallback(&CountControl));

  for (uint32_t i = 0; i < nodes.GetN(); ++i) {
    Ptr<Socket> sink = Socket::CreateSocket(nodes.Get(i), UdpSocketFactory::GetTypeId());
    sink->Bind(InetSocketAddress(Ipv4Address::GetAny(), kDataPort));
    sink->SetRecvCallback(MakeCallback(&Receive));
  }
  std::ifstream flows(argv[5]);
  uint32_t from, to, bytes;
  double start, interval;
  while (flows >> from >> to >> start >> interval >> bytes) {
    Ptr<Socket> socket = Socket::CreateSocket(nodes.Get(from), UdpSocketFactory::GetTypeId());
    socket->Connect(InetSocketAddress(addresses.GetAddress(to), kDataPort));
    Simulator::Schedule(Seconds(start), &Send, socket, interval, bytes);
  }

  Simulator::Stop(Seconds(std::stod(argv[3])));
  Simulator::Run();
  uint64_t control = 0;
  for (auto [type, count] : controlByType) control += count;
  std::cout << sentAt.size() << ' ' << delivered.size() << ' ' << delaySum << ' ' << control << '\n';
  for (auto [type, count] : controlByType) std::cout << type << ':' << count << ' ';
  std::cout << std::endl;
  Simulator::Destroy();
}
