import java.io.{ByteArrayOutputStream, ObjectOutputStream}
import scala.collection.{immutable, mutable}

package shop {
  case class Item(name: String, price: BigDecimal, note: Option[String], tags: List[String])
  case class Depot(name: String, docks: Int, lat: Double)
  case class Delivery(driver: String, from: Depot, to: Depot, metres: Long, fare: BigDecimal, at: java.time.Instant, cold: Boolean)
  case object Closed
  object Plan { sealed abstract class Kind(val days: Int) extends Serializable; case object Annual extends Kind(365) }
  object Colour extends Enumeration { val Red = Value; val Green = Value("green") }
  case class Header(serializerId: Int, manifest: Option[String])
}

/** Prints lines as JavaValues does. It compiles with Scala 2.11, 2.12 and 2.13. */
object ScalaValues {
  def json(value: Any): String = value match {
    case null | None => "null"
    case Some(inner) => json(inner)
    case _: String | _: Char => "'" + value + "'"
    case map: collection.Map[_, _] => map.toList.map { case (k, v) => "'" + k + "':" + json(v) }.mkString("{", ",", "}")
    case items: Iterable[_] => items.iterator.map(json).mkString("[", ",", "]")
    case other => other.toString
  }

  def emit(name: String, value: Any, json: String): Unit = {
    val bytes = new ByteArrayOutputStream
    val out = new ObjectOutputStream(bytes)
    out.writeObject(value)
    out.close()
    println(name + "\t" + java.util.Base64.getEncoder.encodeToString(bytes.toByteArray) + "\t" + json.replace('\'', '"'))
  }

  def each(values: Any*): Unit = for (value <- values) emit(value.getClass.getName, value, json(value))

  def main(args: Array[String]): Unit = {
    for (size <- List(0, 1, 2, 3, 4, 5, 40)) {
      val xs = List.tabulate(size)(_ * 7 % 41)
      val pairs = xs.map(x => ("k" + x, Option(x).filter(_ % 2 == 0)))
      each(xs, xs.toVector, xs.toSet, pairs.toMap, xs.map(x => (x, x + 0.5)).toMap, xs.toArray.toSeq, xs.map("s" + _).toArray.toSeq,
        xs.map(_.toByte).toArray.toSeq, immutable.HashSet(xs: _*), immutable.HashMap(pairs: _*), immutable.TreeSet(xs: _*),
        immutable.TreeMap(pairs: _*), immutable.ListSet(xs: _*), immutable.ListMap(pairs: _*), immutable.BitSet(xs.map(_ * 5): _*),
        immutable.IntMap(xs.zip(xs): _*), immutable.LongMap(xs.map(x => (x.toLong, x)): _*),
        xs.foldLeft(immutable.Queue(xs: _*))(_ enqueue _), pairs.toMap.withDefaultValue(None),
        mutable.ArrayBuffer(xs: _*), mutable.ListBuffer(xs: _*), mutable.Queue(xs: _*), mutable.ArraySeq(xs: _*),
        mutable.Stack(xs: _*), mutable.HashMap(pairs: _*), mutable.LinkedHashMap(pairs: _*), mutable.HashSet(xs: _*),
        mutable.LinkedHashSet(xs: _*), mutable.BitSet(xs: _*), 0 until size, size to -3 by -2, 1L to size.toLong)
    }
    for (size <- List(33, 1025, 1100, 33000)) {
      val appended = (0 until size).foldLeft(Vector.empty[Int])(_ :+ _)
      each(appended, appended.updated(size / 2, -1), appended.drop(20).dropRight(5), (0 until size).foldLeft(Vector(0))(_.+:(_)))
    }
    each(List.range(0, 20000), 'a' to 'e', Some(List(None, Some(1))), None, BigInt(5), BigInt(Long.MinValue), BigInt(7).pow(50),
      BigDecimal("-12345678901234567890.123456789"))
    emit("item", shop.Item("pump", BigDecimal("12.50"), None, List("a")), "{'name':'pump','price':12.5,'note':null,'tags':['a']}")
    val at = java.time.Instant.parse("2024-05-06T07:08:09.010Z")
    emit("delivery", shop.Delivery("kim", shop.Depot("North", 4, 59.5), shop.Depot("Quay", 9, 59.75), 1200, BigDecimal("7.25"), at, true),
      "{'driver':'kim','from':{'name':'North','docks':4,'lat':59.5},'to':{'name':'Quay','docks':9,'lat':59.75}," +
        "'metres':1200,'fare':7.25,'at':'" + at + "','cold':true}")
    val is213 = util.Properties.versionNumberString.startsWith("2.13")
    if (!is213) {
      each(Stream(1, 2, 3).force, Stream.empty)
      emit("endless stream", Stream.from(1), "[1,{'$unevaluated':true}]")
    }
    emit("case object", shop.Closed, "'Closed'")
    emit("nested case object", shop.Plan.Annual, "'Annual'")
    emit("either", List(Left("no"), Right(1)), "[{'left':'no'},{'right':1}]")
    emit("tuples", List[Any]((1, 2.5), ("a", 1L, true)), "[{'_1':1,'_2':2.5},{'_1':'a','_2':1,'_3':true}]")
    emit("tuple keys", Map((1, 2) -> 3), "[[{'_1':1,'_2':2},3]]")
    val red = if (is213) "{'enumeration':'Colour','id':0}" else "'Red'"
    emit("enumeration", List(shop.Colour.Red, shop.Colour.Green), "[" + red + ",'green']")
    emit("header", shop.Header(20, Some("m")), "{'serializerId':20,'manifest':'m'}")
    emit("huge range", 0 until Int.MaxValue, "")
  }
}
