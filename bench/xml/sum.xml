<container>
  <stream id="trades" class="stream.io.CsvStream" url="file:${input}" />
  <process input="trades">
    <Skip condition="%{data.count} &lt; 5" />
    <Sum keys="price" prefix="sum:" />
    <PrintData condition="%{data.id} == ${last}" />
  </process>
</container>
