import { peerService } from "../peer_service.ts";

export default peerService("pekko", "org.apache.pekko", [
  "org.apache.pekko:pekko-persistence-cassandra_2.13:1.1.0",
  "org.apache.pekko:pekko-serialization-jackson_2.13:1.1.3",
]);
