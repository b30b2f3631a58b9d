package dev.ballast.spring;

import com.google.common.collect.MapMaker;
import dev.ballast.core.Side;
import dev.ballast.core.internal.pipeline.Memory;
import dev.ballast.grpc.Interceptors;
import dev.ballast.grpc.RpcInterceptor;
import dev.ballast.grpc.internal.chain.Fused;
import dev.ballast.grpc.internal.chain.ReloadablePolicy;
import dev.ballast.grpc.internal.settings.SettingReader;
import dev.ballast.grpc.options.DefaultChainOptions;
import java.util.HashMap;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.springframework.core.env.Environment;

/** The server's chain and one for each channel's name, kept in line with the environment. */
final class LiveChains {
    private static final Logger log = LoggerFactory.getLogger("dev.ballast.spring");

    private final Environment environment;
    private final List<BallastCustomizer> customizers;
    private final @Nullable RpcInterceptor server;

    /** A chain lives as long as a channel holds it, since a name may be any address. */
    private final Map<String, RpcInterceptor> channels =
            new MapMaker().weakValues().makeMap();

    private Sections sections;
    private @Nullable String refused;

    LiveChains(Environment environment, List<BallastCustomizer> customizers) {
        this.environment = environment;
        this.customizers = customizers;
        sections = checked(new Sections(environment));
        server = create(Side.SERVER, "");
    }

    /** Null if it is not enabled. */
    @Nullable
    RpcInterceptor server() {
        return server;
    }

    synchronized @Nullable RpcInterceptor channel(String name) {
        return channels.computeIfAbsent(name, same -> create(Side.CLIENT, name));
    }

    /** Updates every chain, or none. A mistake must not fail the refresh, which the rest of the application needs. */
    synchronized void refresh() {
        try {
            Sections next = checked(new Sections(environment));
            requireSameSwitches(next);
            Map<ReloadablePolicy, DefaultChainOptions> updates = new HashMap<>();
            if (server != null) {
                updates.put(policy(server), options(next, Side.SERVER, ""));
            }
            channels.forEach((name, chain) -> updates.put(policy(chain), options(next, Side.CLIENT, name)));
            updates.forEach(ReloadablePolicy::check);
            updates.forEach(ReloadablePolicy::update);
            sections = next;
            refused = null;
        } catch (IllegalArgumentException mistake) {
            refused = mistake.getMessage();
            log.error("The chains keep their settings. {}", refused);
        }
    }

    synchronized Map<String, Object> show() {
        Map<String, Object> shown = new LinkedHashMap<>();
        if (refused != null) {
            shown.put("refusedUpdate", refused);
        }
        if (server != null) {
            shown.put("server", show(server));
        }
        Map<String, Object> byName = new TreeMap<>();
        channels.forEach((name, chain) -> byName.put(name, show(chain)));
        shown.put("channels", byName);
        return shown;
    }

    private static Map<String, Object> show(RpcInterceptor chain) {
        Memory memory = policy(chain).memory();
        return new TreeMap<>(Map.of(
                "settings",
                chain.toString(),
                "bulkheads",
                memory.show("bulkhead"),
                "breakers",
                memory.show("circuitBreaker")));
    }

    private static ReloadablePolicy policy(RpcInterceptor chain) {
        return (ReloadablePolicy) ((Fused) chain).policies().get(0);
    }

    private @Nullable RpcInterceptor create(Side side, String name) {
        if (!Sections.isEnabled(sectionsOf(sections, side, name))) {
            return null;
        }
        RpcInterceptor chain = Interceptors.createReloadableInterceptors(defaults -> {});
        policy(chain).update(options(sections, side, name));
        return chain;
    }

    /** Builds the options of each section, also for the channels that nobody has made yet. */
    private Sections checked(Sections read) {
        build(read, Side.SERVER, "", read.mistakes);
        read.channelNames().forEach(name -> build(read, Side.CLIENT, name, read.mistakes));
        if (!read.mistakes.isEmpty()) {
            throw new BadSettings(read.mistakes);
        }
        return read;
    }

    private void requireSameSwitches(Sections next) {
        boolean same = Sections.isEnabled(List.of(next.server)) == (server != null)
                && Stream.concat(sections.channelNames().stream(), next.channelNames().stream())
                        .allMatch(name -> Sections.isEnabled(next.ofChannel(name))
                                == Sections.isEnabled(sections.ofChannel(name)));
        if (!same) {
            throw new BadSettings(List.of(
                    "enabled: a whole chain is switched only by a restart; switch its stages, as with retry.enabled"));
        }
    }

    private DefaultChainOptions options(Sections from, Side side, String name) {
        Set<String> mistakes = new LinkedHashSet<>();
        DefaultChainOptions options = build(from, side, name, mistakes);
        if (options == null) {
            throw new BadSettings(mistakes);
        }
        return options;
    }

    /** Null if it has found mistakes. */
    private @Nullable DefaultChainOptions build(Sections from, Side side, String name, Set<String> mistakes) {
        DefaultChainOptions.Builder builder = DefaultChainOptions.builder().adaptive(true);
        customizers.forEach(customizer -> customizer.customize(side, name, builder));
        boolean sound = true;
        DefaultChainOptions options = null;
        for (Iterator<Sections.Section> each = sectionsOf(from, side, name).iterator(); each.hasNext(); ) {
            Sections.Section section = each.next();
            try {
                builder.settings(UserAsCaller.applyTo(builder, section.settings));
                options = sound && !each.hasNext() ? builder.build() : null;
            } catch (IllegalArgumentException mistake) {
                sound = false;
                mistakes.addAll(prefixed(section.prefix, String.valueOf(mistake.getMessage())));
            }
        }
        return options;
    }

    private static List<String> prefixed(String prefix, String report) {
        return report.contains(SettingReader.BULLET)
                ? Stream.of(report.split(SettingReader.BULLET))
                        .skip(1)
                        .map(line -> prefix + "." + line)
                        .toList()
                : List.of(prefix + ": " + report);
    }

    private static List<Sections.Section> sectionsOf(Sections from, Side side, String name) {
        return side == Side.SERVER ? List.of(from.server) : from.ofChannel(name);
    }
}
