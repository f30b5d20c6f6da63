package tidemark.conformance;

import java.lang.reflect.Field;
import java.lang.reflect.Method;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import org.apache.flink.streaming.api.operators.AbstractStreamOperator;
import org.apache.flink.streaming.api.operators.InternalTimer;
import org.apache.flink.streaming.api.operators.Triggerable;
import org.apache.flink.streaming.api.windowing.windows.Window;
import org.apache.flink.streaming.runtime.tasks.TestProcessingTimeService;

/** All that reaches past Flink's visible members. The Flink version is pinned in pom.xml. */
final class Internals {
  private static boolean finishing;

  private Internals() {}

  static Object get(Object owner, String name) throws ReflectiveOperationException {
    return field(owner.getClass(), name).get(owner);
  }

  /** Tells the trace which timer is firing. Until input ends, it changes nothing. */
  @SuppressWarnings("unchecked")
  static void watchTimers(AbstractStreamOperator<?> operator, Trace trace) throws Exception {
    for (Object service : timerServices(operator)) {
      var target = (Triggerable<Object, Object>) get(service, "triggerTarget");
      var watched =
          new Triggerable<Object, Object>() {
            @Override
            public void onEventTime(InternalTimer<Object, Object> timer) throws Exception {
              trace.enterTimer(timer);
              target.onEventTime(timer);
              trace.enterLane(null);
            }

            @Override
            public void onProcessingTime(InternalTimer<Object, Object> timer) throws Exception {
              if (finishing
                  && timer.getTimestamp() < ((Window) timer.getNamespace()).maxTimestamp()) return;
              trace.enterTimer(timer);
              target.onProcessingTime(timer);
              trace.enterLane(null);
            }
          };
      field(service.getClass(), "triggerTarget").set(service, watched);
    }
  }

  /** Sets the clock to {@code now}, having run only the timers before it. */
  static void runTimersBefore(TestProcessingTimeService service, long now) throws Exception {
    service.setCurrentTime(now - 1);
    Method advance = service.getClock().getClass().getMethod("advanceTime", Duration.class);
    advance.setAccessible(true);
    advance.invoke(service.getClock(), Duration.ofMillis(1));
    if (service.getCurrentProcessingTime() != now)
      throw new IllegalStateException("The clock was not set.");
  }

  /** Runs the timers at the ends of the open windows, and none before, without moving the clock. */
  static void runAllProcessingTimers(AbstractStreamOperator<?> operator) throws Exception {
    for (Object service : timerServices(operator)) {
      Method run = service.getClass().getDeclaredMethod("onProcessingTime", long.class);
      run.setAccessible(true);
      finishing = true;
      run.invoke(service, Long.MAX_VALUE - 1);
      finishing = false;
    }
  }

  private static Iterable<?> timerServices(AbstractStreamOperator<?> operator) throws Exception {
    Object manager = get(operator, "timeServiceManager");
    return manager == null ? List.of() : ((Map<?, ?>) get(manager, "timerServices")).values();
  }

  private static Field field(Class<?> type, String name) throws NoSuchFieldException {
    for (Class<?> owner = type; owner != null; owner = owner.getSuperclass()) {
      for (Field field : owner.getDeclaredFields()) {
        if (!field.getName().equals(name)) continue;
        field.setAccessible(true);
        return field;
      }
    }
    throw new NoSuchFieldException(type + " has no field " + name);
  }
}
