import process from "node:process";
import * as Effect from "effect/Effect";
import * as Layer from "effect/Layer";
import { type TailraceError, usageError } from "../../core/errors.ts";

/** Exports spans by OTLP over HTTP if OpenTelemetry's variables name an endpoint. Otherwise it loads nothing. */
export const tracingFromEnvironment: Layer.Layer<never, TailraceError> = Layer.unwrap(Effect.promise(async () => {
  const { env } = process;
  if (!env.OTEL_EXPORTER_OTLP_ENDPOINT && !env.OTEL_EXPORTER_OTLP_TRACES_ENDPOINT) return Layer.empty;
  const [ConfigProvider, FetchHttpClient, OtlpSerialization, OtlpTracer] = await Promise.all([
    import("effect/ConfigProvider"),
    import("effect/http/FetchHttpClient"),
    import("effect/observability/OtlpSerialization"),
    import("effect/observability/OtlpTracer"),
  ]);
  const protocol = env.OTEL_EXPORTER_OTLP_TRACES_PROTOCOL || env.OTEL_EXPORTER_OTLP_PROTOCOL || "http/protobuf";
  if (protocol !== "http/protobuf" && protocol !== "http/json") {
    return Layer.effectDiscard(usageError(`Spans cannot be sent as "${protocol}"`, "Use http/protobuf or http/json"));
  }
  const given = Object.entries(env).filter((entry): entry is [string, string] =>
    entry[0].startsWith("OTEL_") && !!entry[1]
  );
  const settings = { OTEL_TRACES_EXPORTER: "otlp", OTEL_SERVICE_NAME: "tailrace", ...Object.fromEntries(given) };
  return OtlpTracer.layerFromConfig().pipe(
    Layer.provide([
      protocol === "http/json" ? OtlpSerialization.layerJson : OtlpSerialization.layerProtobuf,
      FetchHttpClient.layer,
      ConfigProvider.layer(ConfigProvider.fromEnv({ env: settings })),
    ]),
  ) as Layer.Layer<never, TailraceError>;
}));
