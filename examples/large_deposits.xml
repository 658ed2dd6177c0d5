<!-- Exports the large deposits. Give the journal as -Djournal=cassandra://127.0.0.1/akka -->
<container>
  <stream id="events" class="tailrace.Source" url="${journal}" />
  <process input="events" output="large">
    <Skip condition="%{data.type} != 'bank.Deposited'" />
    <Skip condition="%{data.event.amount} &lt; 100" />
    <SelectKeys keys="persistenceId,event.amount" />
  </process>
  <sink id="large" class="tailrace.Sink" url="large.ndjson" />
</container>
