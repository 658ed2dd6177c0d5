package bank;

import com.fasterxml.jackson.databind.ObjectMapper;
import com.typesafe.config.ConfigFactory;
import java.time.Instant;
import java.util.HashMap;
import org.apache.pekko.actor.ActorSystem;
import org.apache.pekko.persistence.cassandra.query.javadsl.CassandraReadJournal;
import org.apache.pekko.persistence.query.EventEnvelope;
import org.apache.pekko.persistence.query.PersistenceQuery;

record Deposited(
    String account, long amount, String currency, String reference, String channel, Instant bookedAt, boolean cleared) {}

/** The reference job on Pekko Persistence Query: each persistence id's events, 16 ids at a time. */
public final class QueryBalances {
  private static final String SETTINGS = """
      pekko.loglevel = OFF
      pekko.stdout-loglevel = OFF
      pekko.actor.serialization-bindings { "bank.Deposited" = jackson-json }
      pekko.persistence.journal.plugin = pekko.persistence.cassandra.journal
      pekko.persistence.cassandra {
        journal.keyspace = ${BENCH_KEYSPACE}
        events-by-tag.enabled = off
      }
      datastax-java-driver {
        basic.contact-points = [${BENCH_NODE}]
        basic.load-balancing-policy.local-datacenter = ${BENCH_DATA_CENTER}
        profiles.pekko-persistence-cassandra-profile.basic.request.timeout = 30 seconds
      }
      """;

  public static void main(String[] args) {
    var system = ActorSystem.create("bank", ConfigFactory.load(ConfigFactory.parseString(SETTINGS)));
    var journal = PersistenceQuery.get(system)
        .getReadJournalFor(CassandraReadJournal.class, CassandraReadJournal.Identifier());
    journal.currentPersistenceIds()
        .flatMapMerge(16, id -> journal.currentEventsByPersistenceId(id, 0, Long.MAX_VALUE))
        .map(EventEnvelope::event)
        .collectType(Deposited.class)
        .runFold(new HashMap<String, Long>(), (balances, deposit) -> {
          balances.merge(deposit.account(), deposit.amount(), Long::sum);
          return balances;
        }, system)
        .thenAccept(QueryBalances::print)
        .whenComplete((done, failure) -> {
          if (failure != null) failure.printStackTrace();
          // An orderly shutdown is no part of the job.
          Runtime.getRuntime().halt(failure == null ? 0 : 1);
        });
  }

  private static void print(HashMap<String, Long> balances) {
    var json = new ObjectMapper();
    var lines = new StringBuilder();
    balances.forEach((key, value) -> lines.append(json.createObjectNode().put("key", key).put("value", value)).append('\n'));
    System.out.print(lines);
    System.out.flush();
  }
}
